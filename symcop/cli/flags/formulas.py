"""The flags of families, derive, generate and verify, which work on formulas and need no data."""

from .shared import FAMILY, Commands, add_command, comma_list


def add_families(commands: Commands) -> None:
    add_command(commands, "families", module="formulas", summary="list the built-in families and tests", examples=[""])


def add_derive(commands: Commands) -> None:
    parser = add_command(
        commands,
        "derive",
        module="formulas",
        needs="family",
        summary="show the formulas that follow from a family's definition",
        examples=["gumbel --order 3 --latex", "mine.toml --params theta=2"],
    )
    add = parser.add_argument
    add("family", help=FAMILY)
    add("--order", type=int, default=2, metavar="N", help="which derivative of the generator to show (default: 2)")
    add(
        "--dim",
        type=int,
        default=2,
        metavar="N",
        help="the number of variables in Kendall's function, the Rosenblatt transform and the score (default: 2)",
    )
    add("--latex", action="store_true", help="print the formulas as LaTeX")
    add(
        "--params",
        metavar="theta=2",
        help="also give tau, rho and the tail coefficients at these parameters, and say whether they make a copula",
    )


def add_generate(commands: Commands) -> None:
    parser = add_command(
        commands,
        "generate",
        module="formulas",
        needs="family",
        summary="write a family as Python or C code that runs without symcop",
        examples=["mine.toml -o kernels/"],
    )
    add = parser.add_argument
    add("family", help=FAMILY)
    add("-o", "--output", default=".", metavar="PATH", help="the folder or the file to write (default: this folder)")
    add(
        "--language",
        choices=["python", "c"],
        default="python",
        help="python writes one module, and c writes NAME.c and NAME.h (default: python)",
    )


def add_verify(commands: Commands) -> None:
    parser = add_command(
        commands,
        "verify",
        module="formulas",
        needs="family",
        summary="check a family's computed values against high precision",
        examples=["mine.toml --dims 2,10"],
    )
    add = parser.add_argument
    add("family", help=FAMILY)
    add(
        "--dims",
        type=comma_list,
        default=["2", "10", "100"],
        metavar="A,B",
        help="the dimensions to check (default: 2,10,100)",
    )
    add("--params", metavar="theta=2", help="the parameters to check (default: several, across the valid range)")
