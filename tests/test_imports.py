from support import python

import symcop as sc


def test_built_in_families_do_not_import_sympy():
    code = "import sys, symcop as sc; sc.gof_test(sc.datasets.danish(), 'joe', 'lgc'); print('sympy' in sys.modules)"
    assert python(code).strip() == "False"


def test_help_does_not_import_numpy():
    assert python("import sys, symcop.cli; symcop.cli.build_parser(); print('numpy' in sys.modules)").strip() == "False"


def test_every_public_name_is_documented():
    assert all(getattr(sc, name).__doc__ for name in sc.__all__)
