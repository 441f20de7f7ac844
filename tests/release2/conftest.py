from tests.release1.conftest import folder  # noqa: F401
