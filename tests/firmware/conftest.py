import psutil
import pytest


@pytest.fixture
def rule(tmp_path):
    """Writes a C file whose pybalance_step has this body, and returns its path."""

    def write(body, before="", name="rule.c"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        start = "".join(f"#include <{header}.h>\n" for header in ("math", "stdio", "stdlib", "pybalance"))
        step = f"void pybalance_step(const pybalance_readings *seen, double *command) {{\n{body}\n}}\n"
        (tmp_path / name).write_text(f"{start}{before}\n{step}", encoding="utf-8")
        return str(tmp_path / name)

    return write


@pytest.fixture(autouse=True)
def no_process_is_left():
    yield
    assert not [each for each in psutil.Process().children() if each.name().startswith("pybalance-firm")]
