import sys
import sysconfig

import pytest

needs_shared_python = pytest.mark.skipif(
    not sysconfig.get_config_var("Py_ENABLE_SHARED") and sys.base_prefix != "/usr",
    reason="reticulate needs a Python that was built as a shared library",
)
