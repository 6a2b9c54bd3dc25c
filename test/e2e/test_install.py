"""What meson installs from this build. `./dev install-check` tries the other routes."""

import subprocess

import pytest
from programs import ROOT, output


def test_c_and_cpp_programs_build_against_the_installed_library(build, build_options, tmp_path):
    if build_options["b_sanitize"] not in ("none", []):
        pytest.skip("a sanitized library needs sanitized programs")
    output("meson", "install", "-C", build, "--no-rebuild", "--destdir", tmp_path)
    (description,) = tmp_path.rglob("hvopt.pc")
    description.write_text(description.read_text().replace("prefix=", f"prefix={tmp_path}", 1))
    prefix = f"{tmp_path}{build_options['prefix']}"
    subprocess.run([ROOT / "test/install/use.sh", prefix], check=True)
