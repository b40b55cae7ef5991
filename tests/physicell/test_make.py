"""`morula make`: which files it compiles, and what it says about those that it cannot."""

import os
import shutil
import subprocess

import projects
import pytest
from conftest import BUILD, ROOT

pytestmark = pytest.mark.skipif(
    not list(BUILD.glob("lib/libmorula-physicell*")), reason="built without the C++ library"
)

# Most projects here include nothing of PhysiCell's, since that takes a second for each file.
CALLER = 'extern "C" int printf(const char *, ...);\nint f();\nint main() { printf("%d", f()); }\n'
PLAIN = {"main.cpp": CALLER, "custom_modules/f.cpp": "int f() { return 1; }"}
CONSTANTS = "core/PhysiCell_constants.cpp"


class Project:
    def __init__(self, home):
        self.folder, self.scratch = home / "a project; $(of) 'ours'", home / "scratch"
        self.scratch.mkdir()

    def write(self, files):
        for name, text in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(text.encode())

    def contents(self):
        files = (path for path in self.folder.rglob("*") if path.name != "morula-project")
        return {path: path.is_file() and path.read_bytes() for path in files}

    def make(self, files, *arguments, code=0, within=".", **variables):
        """Gives the messages. No file of the project may change, and none may be left behind."""
        self.write(files)
        before = self.contents()
        done = subprocess.run(
            [BUILD / "bin/morula", "make", *arguments],
            cwd=self.folder / within,
            env=os.environ | {"CXXFLAGS": "-O0", "TMPDIR": str(self.scratch)} | variables,
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == code, done.stderr
        assert self.contents() == before and not list(self.scratch.iterdir())
        return done.stderr

    def check(self, files, *arguments, **options):
        """The same with a compiler that does nothing."""
        return self.make(PLAIN | files, *arguments, CXX="true", **options)

    def output(self, *arguments):
        command = ["./morula-project", *arguments]
        return subprocess.check_output(command, cwd=self.folder, text=True)


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def test_an_old_and_odd_project_builds_as_it_is(project):
    header = """\ufeff#pragma once\r
/* #include "../addons/PhysiBoSS/x.h" */\r
#ifdef ADDON_ROADRUNNER\r
#include "../addons/libRoadrunner/src/x.h"\r
#endif\r
#  include "/Users/someone/PhysiCell/core/PhysiCell.h" // Only its author has this path.\r
#include "..\\modules\\PhysiCell_standard_modules.h"\r
using namespace PhysiCell;\r
inline double dot_product(std::vector<double>, std::vector<double>) { return 42; }\r
"""
    main = """#include <omp.h>
#include <core/physicell.h>
#include "./custom_modules/Own.h"
#include "custom_modules/../custom_modules/own.h"
int main() {
    omp_set_num_threads(8);
    std::ostringstream order;
#pragma omp parallel for
    for (int i = 0; i < 3; i++) order << i << omp_get_thread_num();
    std::vector<double> v = {3, 4, 0};
    std::cout << order.str() << " " << dot_product(v, v) << " " << norm(v) << " " << FLAG << " "
              << __FILE__ << __LINE__ << " " << __cplusplus;
}
"""
    makefile = "CFLAGS := -fopenmp -std=c++11 \\\n -D FLAG=7 # -DFLAG=8\n"
    makefile += "ifeq (a,b)\n  CFLAGS := -DFLAG=9\nendif\n"
    files = {"main.cpp": main, "custom_modules/own.h": header, "Makefile": makefile}
    said = project.make(files | {"core/PhysiCell.h": "#error The shipped core was read."})
    assert "declare dot_product" in said
    assert project.output() == "001020 42 5 7 main.cpp12 201103"


def test_the_makefile_and_the_includes_choose_the_sources(project):
    models = {
        "main-a.cpp": '#include "custom_modules/a.h"\n' + CALLER,
        "main_b.cpp": '#include "custom_modules/b.h"\n' + CALLER,
        "custom_modules/a.h": "",
        "custom_modules/a.cpp": "int g();\nint f() { return g(); }",
        "custom_modules/b.h": "",
        "custom_modules/b.cpp": "int f() { return 2; }",
        'custom_modules/more/-o "g" `x`.cc': "int g() { return 1; }",
    }
    assert "name one of main-a.cpp, main_b.cpp" in project.make(models, code=2)
    assert "Left out custom_modules/b.cpp" in project.make({}, "main-a.cpp")
    assert project.output() == "1"
    makefile = "PhysiCell_custom_module_OBJECTS := c.o\nall: main_b.cpp\nc.o: ./extra/new.cpp\n"
    project.make({"Makefile": makefile, "extra/new.cpp": "int f() { return 3; }"})
    assert project.output() == "3"
    project.make({}, "main-a.cpp", "custom_modules/b.cpp")
    assert project.output() == "2"


def test_a_source_whose_header_nobody_includes_is_taken_if_it_is_needed(project):
    project.make(PLAIN | {"custom_modules/f.h": ""})
    assert project.output() == "1"


def test_missing_names_are_listed_before_the_compilers_words(project):
    source = """#include "../core/PhysiCell.h"
int f(PhysiCell::Cell *cell) {
    cell->age = 1;
    BioFVM::microenvironment.diffusion_solver_setup_done = false;
    return count_deaths(cell);
}
"""
    said = project.make(PLAIN | {"custom_modules/f.cpp": source}, code=2)
    private, first, *rest = said.splitlines()
    assert (
        "private in PhysiCell" in private and "setup_done (custom_modules/f.cpp, line 4)" in private
    )
    assert "setup_done" not in first
    assert "Cell::age (custom_modules/f.cpp, line 3)" in first
    assert "count_deaths (custom_modules/f.cpp, line 5)" in first
    assert any(line.startswith("custom_modules/f.cpp:3:") for line in rest)
    assert str(project.scratch) not in "".join(rest)


def test_a_name_that_does_not_link_is_named(project):
    source = "namespace PhysiCell { int deaths(); }\nint f() { return PhysiCell::deaths(); }"
    said = project.make(PLAIN | {"custom_modules/f.cpp": source}, code=2)
    assert "library has: PhysiCell::deaths" in said.splitlines()[0]


@pytest.mark.parametrize(
    ("included", "words"),
    [
        ("addons/PhysiMeSS/PhysiMeSS.h", "needs the add-on PhysiMeSS (main.cpp, line 2)"),
        ("./addons/PhysiPKPD/src/PhysiPKPD.h", "needs the add-on PhysiPKPD"),
        ("./core/PhysiCell_fork.h", "includes core/PhysiCell_fork.h (main.cpp, line 2)"),
    ],
)
def test_an_add_on_or_a_forks_header_gets_one_line(project, included, words):
    files = {"main.cpp": f'\n#include "{included}"\n', "addons/PhysiMeSS/PhysiMeSS.h": ""}
    said = project.make(files | {"core/PhysiCell_fork.h": ""}, code=2)
    assert words in said and said.count("\n") == 1


def test_an_add_on_that_is_plain_code_is_compiled(project):
    main = '#include "addons/Ours/f.h"\n' + CALLER
    project.make(
        {"main.cpp": main, "addons/Ours/f.h": "", "addons/Ours/f.cpp": "int f() { return 5; }"}
    )
    assert project.output() == "5"


def test_settings_that_need_an_add_on_are_refused(project):
    projects.write(project.folder, {"a": {"intracellular@type": "dfba"}})
    assert "the add-on dFBA" in project.check({}, code=2)
    assert "the add-on dFBA" in project.check({}, "--force")


def test_a_stock_core_passes_in_any_layout_and_an_old_one_is_described(project):
    stock = "// ours\r\nnamespace PhysiCell {\r\n double  diffusion_dt=\r\n0.01 /* min */ ;\r\n};"
    assert "notice" not in project.check({CONSTANTS: stock})
    said = project.check({"core/PhysiCell.h": 'static std::string PhysiCell_Version = "1.10.4";'})
    assert "PhysiCell 1.10.4" in said and "since 1.11.0" in said and "since 1.10.0" not in said


@pytest.mark.parametrize("place", [CONSTANTS, "custom_modules/PhysiCell_constants.cpp"])
def test_an_edited_core_is_refused_by_name_unless_forced(project, place):
    edited = "double diffusion_dt = 0.02;\ndouble mechanics_dt = 0.1;\nvoid Cell::die() { }"
    said = project.check({place: edited}, code=2)
    assert f"{place} (diffusion_dt, Cell::die)" in said and "--force" in said
    assert "WITHOUT those edits" in project.check({}, "--force")


def test_the_core_above_a_users_project_is_compared(project):
    files = {"user_projects/p/main.cpp": CALLER, "core/PhysiCell.h": ""}
    said = project.check(files | {CONSTANTS: "int x() { }"}, code=2, within="user_projects/p")
    assert f"../../{CONSTANTS} (x)" in said


def test_edits_of_pictures_and_printing_do_not_stop_it(project):
    said = project.check({"modules/PhysiCell_pathology.cpp": "int colour() { return 1; }"})
    assert "PhysiCell_pathology.cpp (colour)" in said
    project.write({"quiet.cpp": "int f() { g(); }", "loud.cpp": "int f() { std::cout << 1; g(); }"})
    command = [BUILD / "bin/morula", "make", "--fingerprints", "quiet.cpp", "loud.cpp"]
    _, quiet, _, loud = subprocess.check_output(command, cwd=project.folder).split()
    assert quiet == loud


@pytest.mark.parametrize(
    ("statement", "counts"),
    [
        ('std::cout << "a = " << all.size() << (a == b) << (double)(c) << std::endl', False),
        ("std::cout << (rate *= 2)", True),
        ("std::cerr << count++", True),
        ('printf("%p", cell->divide())', True),
        ("std::cout << (*rule)(cell)", True),
    ],
)
def test_a_print_that_may_act_is_an_edit(project, statement, counts):
    project.write({"a.cpp": "int f() { }", "b.cpp": f"int f() {{ {statement}; }}"})
    command = [BUILD / "bin/morula", "make", "--fingerprints", "a.cpp", "b.cpp"]
    _, without, _, with_it = subprocess.check_output(command, cwd=project.folder).split()
    assert (without != with_it) == counts


SHARE = "for (int i = omp_get_thread_num(); i < 12; i += 4) g(i);"


@pytest.mark.parametrize(
    ("code", "verdict"),
    [
        (f"#pragma omp parallel num_threads(4)\n{{ {SHARE} }} omp_get_num_threads();", "refused"),
        (f"# pragma omp \\\r\n parallel // for\n{SHARE}", "refused"),
        ("#pragma omp parallel\n{ /* omp_get_num_threads() */ do_share(); }", "refused"),
        (f"#pragma omp parallel\n{{ {SHARE}\n#pragma omp for\nfor (;;) g(); }}", "noticed"),
        ("#pragma omp parallel\n{ g(omp_get_thread_num(), omp_get_num_threads()); }", "taken"),
        ("#pragma omp parallel\n{ int a;\n#pragma omp for\nfor (;;) g(); }", "taken"),
        ("#pragma omp parallel for num_threads(4)\nfor (;;) g(omp_get_thread_num());", "taken"),
        (f"/*\n#pragma omp parallel\n*/ {SHARE}", "taken"),
    ],
)
def test_a_region_that_needs_other_threads_is_refused_by_its_place(project, code, verdict):
    files = {"main.cpp": '#include "own.h"\n' + CALLER, "own.h": f"void h() {{\n{code}\n}}"}
    said = project.check(files, code=2 if verdict == "refused" else 0)
    assert ("parallel region at own.h, line 2" in said) == (verdict != "taken")
    assert ("ONCE" in project.check(files, "--force")) == (verdict == "refused")


def test_misuse_is_explained(project):
    assert "no main.cpp here" in project.make({"config/cells.csv": ""}, code=2)
    assert "no file 'other.cpp'" in project.check({}, "other.cpp", code=2)
    assert "no name for one" in project.check({}, "--out", "main.cpp", code=2)
    assert "cannot start the compiler" in project.make({}, CXX="no-such-compiler", code=2)


def test_morula_physicell_points_to_it(tmp_path):
    shutil.copytree(ROOT / "examples/physicell_code", tmp_path / "project")
    done = subprocess.run(
        [BUILD / "bin/morula-physicell"], cwd=tmp_path / "project", capture_output=True, check=False
    )
    assert done.returncode == 2 and b"`morula make`" in done.stderr
