import os
import tempfile

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

_cache = tempfile.TemporaryDirectory(prefix="symcop-tests-")
os.environ |= {"SYMCOP_CACHE": _cache.name, "MPLBACKEND": "Agg", "OPENBLAS_NUM_THREADS": "1"}
