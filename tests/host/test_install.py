"""The installed tree, after it was moved, and the scripts on other machines."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from conftest import BUILD, ROOT, SANITIZED, launcher

pytestmark = pytest.mark.skipif(SANITIZED, reason="this library needs the sanitizers' flags")
SHORT = ["--steps", "70", "--backend", "cpu", "--quiet"]


def call(*words, code=0, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_the_programs_use_the_library_and_the_modules_beside_them(prefix, tmp_path):
    tissue = prefix / "bin/morula-tissue"
    assert f"libmorula.so.0 => {prefix}" in call("ldd", tissue)
    example = [tissue, "--config", prefix / "share/morula/examples/tumour_immune.ini", "--steps", 2]
    call(*example, cwd=tmp_path)
    built = sorted(path.name for path in BUILD.glob("lib/morula/*.so"))
    assert sorted(path.name for path in prefix.glob("lib/morula/*.so")) == built
    if "opencl.so" in built:
        call(*example, "--backend", "opencl", cwd=tmp_path)
    if "mpi.so" in built:
        assert "2 ranks" in call(*launcher(2), *example, "--backend", "cpu", cwd=tmp_path)
    for path in prefix.glob("lib/*/**/*"):
        if path.suffix in (".cmake", ".pc"):
            assert str(ROOT) not in path.read_text() and "first" not in path.read_text()


def test_only_the_headers_names_are_exported(prefix):
    def symbols(*words):
        return set(
            re.findall(r"^\w+ [BDRTi] (\S+)", call("nm", "-g", "--defined-only", *words), re.M)
        )

    headers = "".join(path.read_text() for path in prefix.glob("include/morula/*.h"))
    declared = set(re.findall(r"^MOR_API [^(;]*?(mor_\w+)\(", headers, re.M))
    assert symbols("-D", prefix / "lib/libmorula.so") == declared and len(declared) > 100
    assert all(name.startswith("mor_") for name in symbols(prefix / "lib/libmorula.a"))


def test_a_new_model_builds_in_each_way_and_gives_the_same_bytes(prefix, tmp_path):
    call(prefix / "bin/morula", "new", "my-cells", cwd=tmp_path)
    folder = tmp_path / "my-cells"
    with open(folder / "CMakeLists.txt", "a") as file:
        file.write("add_executable(static model.c)\ntarget_link_libraries(static morula::static)\n")
    call("cmake", "-B", "build", "-DCMAKE_C_FLAGS=-Wall -Werror", cwd=folder)
    call("cmake", "--build", "build", cwd=folder)
    search = {**os.environ, "PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig")}
    flags = shlex.split(call("pkg-config", "--cflags", "--libs", "morula", env=search))
    call("cc", "model.c", "-o", "build/plain", *flags, cwd=folder)
    assert "libmorula" not in call("ldd", folder / "build/static")
    results = set()
    for name in ["my-cells", "static", "plain"]:
        call(folder / "build" / name, *SHORT, "--out", tmp_path / f"{name}.out")
        results.add((tmp_path / f"{name}.out/agents.csv").read_text())
    assert len(results) == 1 and results.pop().count("\n") > 200
    assert call(folder / "build/my-cells", "--help").startswith("my-cells: ")
    assert "holds files" in call(prefix / "bin/morula", "new", folder, code=2)
    assert "cannot name" in call(prefix / "bin/morula", "new", 'a"b', code=2, cwd=tmp_path)


def test_the_header_serves_cpp(prefix, tmp_path):
    (tmp_path / "own.cpp").write_text(
        """#include <morula/morula.h>
        int main(int argc, char **argv) {
            mor_model model{};
            model.name = "own";
            model.define = [](mor_sim *sim, void *) { mor_type_add(mor_sim_cells(sim), "a"); };
            return mor_main(argc, argv, &model);
        }"""
    )
    library = [f"-I{prefix}/include", f"-L{prefix}/lib", f"-Wl,-rpath,{prefix}/lib", "-lmorula"]
    strict = ["-std=c++11", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]
    call("c++", *strict, "own.cpp", *library, cwd=tmp_path)
    assert "[type.a]" in call(tmp_path / "a.out", "--print-config")


def test_the_man_page_has_every_flag(prefix):
    page = (prefix / "share/man/man1/morula.1").read_text().replace("\\-", "-")
    helps = call(prefix / "bin/morula-tissue", "--help")
    helps += call(prefix / "bin/morula", "sweep", "--help")
    helps += call(prefix / "bin/morula", "converge", "--help")
    helps += call(prefix / "bin/morula", "view", "--help")
    assert set(re.findall(r"--[a-z-]+", helps)) == set(re.findall(r"--[a-z-]+", page))


@pytest.mark.parametrize(
    "tools, code, words",
    [
        (["dpkg-query", "apt-get", "sudo"], 0, r"sudo env .* apt-get install .* libpopt-dev"),
        (["dpkg-query", "apt-get"], 1, r"Ask an administrator to install: .*libpopt-dev"),
        ([], 0, r"not a Debian system.* libpopt-dev"),
    ],
)
def test_the_scripts_without_root_or_debian(tools, code, words):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)
        shutil.copy(ROOT / "scripts/packages", folder)
        for tool in tools:
            (folder / tool).write_text(f'#!/bin/sh\necho {tool} "$@"\n')
            (folder / tool).chmod(0o755)
        user = {"user": "nobody"} if os.geteuid() == 0 else {}
        script = [shutil.which("bash"), folder / "packages", "build"]
        assert re.search(words, call(*script, code=code, env={"PATH": name}, cwd=name, **user))
