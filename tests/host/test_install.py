"""The installed tree, after it was moved, and the scripts on other machines."""

import hashlib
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
    helps += call(prefix / "bin/morula", "make", "--help")
    helps += call(prefix / "bin/morula", "view", "--help")
    helps += call(prefix / "bin/morula", "movie", "--help")
    helps += call(prefix / "bin/morula", "selftest", "--help")
    assert set(re.findall(r"--[a-z-]+", helps)) == set(re.findall(r"--[a-z-]+", page))


class Machine:
    """A copy of the scripts, for an ordinary user whose PATH has only basic tools and stand-ins."""

    def __init__(self, folder):
        self.folder = folder
        shutil.copytree(ROOT / "scripts", folder / "scripts")
        shutil.copy(ROOT / "environment.yml", folder)
        (folder / "bin").mkdir()
        self.lend(*"bash cat cp cut dirname env grep mkdir mktemp realpath rm sed".split())

    def lend(self, *tools):
        for tool in tools:
            (self.folder / "bin" / tool).symlink_to(shutil.which(tool, path=os.defpath))

    def fake(self, tool, body='echo "${0##*/}" "$@"'):
        (self.folder / "bin" / tool).write_text(f"#!/bin/sh\n{body}\n")
        (self.folder / "bin" / tool).chmod(0o755)

    def debian(self, missing):
        self.fake("apt-get")
        self.fake("dpkg-query", f"case $4 in {missing}) ;; *) echo installed ;; esac")

    def run(self, script, *words, code=0, **variables):
        user = {"user": "nobody"} if os.geteuid() == 0 else {}
        variables["PATH"] = str(self.folder / "bin")
        return call(f"scripts/{script}", *words, code=code, env=variables, cwd=self.folder, **user)


@pytest.fixture
def machine():
    with tempfile.TemporaryDirectory() as name:  # Other users cannot enter pytest's own folders.
        Path(name).chmod(0o777)
        yield Machine(Path(name))


SUDO, NO_RIGHTS = 'echo sudo "$@"', "exit 1"


@pytest.mark.parametrize(
    "missing, sudo, code, words",
    [
        ("libpopt-dev", SUDO, 0, r"sudo env .* apt-get install .* libpopt-dev\n"),
        ("libpopt-dev", NO_RIGHTS, 1, r"Ask an administrator to install: libpopt-dev\n"),
        ("libpopt-dev", None, 1, r"Ask an administrator to install: libpopt-dev\n"),
        ("libnuma-dev", SUDO, 0, r"sudo -n env .* apt-get install .* libnuma-dev\n"),
        ("libnuma-dev", NO_RIGHTS, 0, r"without these optional packages.*: libnuma-dev\n"),
        ("libnuma-dev", None, 0, r"without these optional packages.*: libnuma-dev\n"),
        (None, None, 0, r"not a Debian system.* libpopt-dev"),
    ],
)
def test_the_packages_without_root_or_debian(machine, missing, sudo, code, words):
    if missing:
        machine.debian(missing)
    if sudo:
        machine.fake("sudo", sudo)
    assert re.search(words, machine.run("packages", "build", code=code))


def test_a_build_without_root_stops_only_if_cmake_does_and_then_says_what_to_do(machine):
    machine.debian("libpopt-dev|libnuma-dev")
    machine.fake("cmake", 'echo "$@" >>calls')
    machine.run("build")
    assert (machine.folder / "calls").read_text().endswith("--build --preset release\n")
    machine.fake("cmake", "echo popt was not found; exit 1")
    words = r"administrator.*libpopt-dev.*popt was not found.*scripts/build --conda"
    assert re.search(words, machine.run("build", code=1), re.S)
    assert "needs micromamba, mamba or conda" in machine.run("build", "--conda", code=1)
    assert not (machine.folder / "build/conda").exists()


def test_a_second_build_looks_again_for_what_was_missing(machine):
    (machine.folder / "build").mkdir()
    (machine.folder / "build/build.ninja").touch()
    machine.fake("cmake", "echo '-- morula: no CUDA toolkit'")
    assert "no CUDA toolkit" in machine.run("build")
    assert "no CUDA toolkit" not in machine.run("build", "--update")


@pytest.mark.skipif(not shutil.which("dpkg-deb"), reason="dpkg-deb makes this test's package")
def test_a_package_from_a_mirror_is_unpacked_only_if_its_checksum_is_right(machine, tmp_path):
    files = {
        "DEBIAN/control": "Package: made-up\nVersion: 1\nArchitecture: all\n",
        "usr/include/csv.h": "header",
        "usr/lib/x86_64-linux-gnu/libcsv.so.3": "library",
        "usr/share/doc/made-up/copyright": "notice",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    package = machine.folder / "pool/main/made-up_1+dfsg_all.deb"
    package.parent.mkdir(parents=True)
    call("dpkg-deb", "--nocheck", "--build", tmp_path, package)
    machine.lend("cmake", "curl", "sha256sum")
    assert "Set DEBIAN_MIRROR" in machine.run("unpack", "own", code=1)

    def unpack(content, code):
        line = f"{hashlib.sha256(content).hexdigest()}  pool/main/{package.name}\n"
        (machine.folder / "scripts/unpack.sha256").write_text(line)
        return machine.run("unpack", "own", code=code, DEBIAN_MIRROR=machine.folder.as_uri())

    assert f"{package.name}: FAILED" in unpack(b"another file", code=1)
    assert not (machine.folder / "own").exists()
    unpack(package.read_bytes(), code=0)
    assert (machine.folder / "own/include/csv.h").read_text() == "header"
    assert (machine.folder / "own/lib/libcsv.so.3").read_text() == "library"
