"""What goes into the bundle, for rephase.spec."""

import os
import re
import shutil
import struct
import subprocess
import sys
from importlib import metadata
from pathlib import Path

from packaging.version import Version
from PyInstaller import isolated

from core import __version__
from core.planning.balance.cbc import cbc_path

ROOT = Path(__file__).resolve().parents[1]
FOLDER = "rephase-files"  # beside the programs; installer.nsi names it too
ICON_SIZES_PX = (16, 24, 32, 48, 64, 256)

# Compiled code imports these, where PyInstaller cannot see it.
LOADED_BY_NAME = ["_cffi_backend"]
LEFT_OUT = [
    "dss_python_backend._dss_capid",  # the engine again, for debugging
    # Optional extras of the libraries, which may happen to be installed.
    "IPython", "PIL", "matplotlib", "numba", "pyarrow", "scipy", "tkinter", "psutil", "xlwt",
    "mypy", "pygments", "pytest", "rich", "setuptools", "pkg_resources",
    # Nothing here uses a network, a database or a prompt.
    "ssl", "_ssl", "_hashlib", "sqlite3", "readline", "pydoc_data",
    "PySide6.QtNetwork", "PySide6.QtDBus", "PySide6.QtUiTools", "pyqtgraph.examples",
    *([] if sys.platform == "darwin" else ["highspy"]),
]  # fmt: skip
# Files that PyInstaller collects with Qt, and that a program of plain widgets never loads.
UNUSED = re.compile(
    r"Qt/?translations/|PySide6/translations/|opengl32sw|capid"
    r"|libcups\.so"  # a system that can print has its own
    r"|plugins/(egldeviceintegrations|generic|networkinformation|tls|platforminputcontexts/.*virtual)"
    r"|plugins/platforms/(lib)?q(eglfs|linuxfb|minimal|vkkhr|vnc|direct2d)"
    r"|plugins/platformthemes/libqgtk|plugins/imageformats/(lib)?q(pdf|tiff|webp|tga|wbmp|icns)"
)


def own_modules():
    """All of them, since children and some formats are imported by name."""
    paths = [path for top in ("core", "gui", "feeders") for path in (ROOT / top).rglob("*.py")]
    names = (".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths)
    return [name.removesuffix(".__init__") for name in names]


def own_data():
    def files(top, into=Path()):
        return [
            (str(path), str(into / path.parent.relative_to(ROOT)))
            for path in (ROOT / top).rglob("*")
            if path.is_file() and path.suffix not in (".py", ".pyc")
        ]

    manual = Path("resources/manual")
    data = [entry for top in ("core", "gui", "resources", "feeders") for entry in files(top)]
    front = [(str(ROOT / name), str(manual)) for name in ("README.md", "LICENSE")]
    return [*data, *front, *files("docs", manual)]


def solver():
    """This system's CBC, where `cbc_path` looks for it. PyInstaller adds its libraries."""
    program = Path(cbc_path())
    return [(str(program), str(Path(*program.parent.parts[-3:])))]


def trimmed(binaries, data):
    """Without the unused files, nor the libraries that only those link to."""
    from PyInstaller.depend.bindepend import get_imports

    def used(entry):
        return not UNUSED.search(Path(entry[0]).as_posix())

    links = {
        name: {Path(linked).name.lower() for linked, _ in get_imports(source)}
        for name, source, _ in binaries
    }
    libraries = set().union(*links.values())
    kept = [entry for entry in binaries if used(entry)]
    while True:
        wanted = set().union(*(links[name] for name, _, _ in kept))
        orphans = [
            entry
            for entry in kept
            if Path(entry[0]).name.lower() in libraries - wanted
            and not Path(entry[0]).name.startswith(("python3", "libpython"))
        ]
        if not orphans:
            break
        kept = [entry for entry in kept if entry not in orphans]
    names = {name for name, _, _ in kept}
    return kept, [e for e in data if used(e) and (e[2] != "SYMLINK" or e[1] in names)]


def stripped(binaries, folder):
    """The OpenDSS engine, and a Python built from source, carry 60 MB of debugging symbols."""
    if sys.platform != "linux" or not shutil.which("strip"):
        return binaries
    entries = []
    for name, source, kind in binaries:
        # Only these: strip is known to break NumPy's OpenBLAS.
        if re.search("libpython|lib-dynload|dss_capi|pyproj/_|_multiarray_umath", name):
            copy = str(folder / Path(name).name)
            subprocess.run(["strip", "--strip-unneeded", "-o", copy, source], check=True)
            entries.append((name, copy, kind))
        else:
            entries.append((name, source, kind))
    return entries


def licences(modules, binaries):
    """Of every package that has a module in the bundle, and of what those carry."""
    tops = {re.split(r"[./\\]", name)[0] for name, _, _ in (*modules, *binaries)}
    homes = metadata.packages_distributions()
    packages = {package for top in tops for package in homes.get(top, ())} | {"pyinstaller"}
    texts = {}
    for package in map(metadata.distribution, packages - {"rephase"}):
        folder = f"{package.name}-{package.version}"
        own = [file for file in package.files or () if file.parts[0].endswith("-info")]
        named = [file for file in own if re.search("licen[cs]e|copying|notice", str(file), re.I)]
        # The metadata at least names the licence.
        for file in named or [file for file in own if file.name == "METADATA"]:
            inner = [part for part in file.parts[1:] if part != "licenses"]
            texts["/".join([folder, *inner])] = file.locate()
    python = [Path(sys.base_prefix, name) for name in ("LICENSE.txt", "LICENSE_PYTHON.txt")]
    python.append(Path(os.__file__).with_name("LICENSE.txt"))
    texts["Python/LICENSE.txt"] = next(path for path in python if path.exists())
    for path in Path(cbc_path()).parents[1].glob("share/doc/*/LICENSE"):
        texts[f"CBC/{path.parent.name}/LICENSE"] = path
    texts["Rephase/LICENSE"] = ROOT / "LICENSE"
    texts |= {path.name: path for path in (ROOT / ".ci/licences").iterdir()}
    texts |= _of_system_libraries(binaries)
    return [(os.path.normpath(f"licences/{n}"), str(path), "DATA") for n, path in texts.items()]


def _of_system_libraries(binaries):
    """A Linux bundle takes some along. Debian and Ubuntu know whose they are."""
    system = [source for _, source, _ in binaries if source.startswith(("/lib", "/usr/lib"))]
    if not (system and shutil.which("dpkg")):
        return {}
    patterns = [f"*/{Path(source).name}" for source in system]
    said = subprocess.run(["dpkg", "-S", *patterns], capture_output=True, text=True).stdout
    packages = {line.partition(":")[0] for line in said.splitlines()}
    paths = {f"{name}/copyright": Path("/usr/share/doc", name, "copyright") for name in packages}
    return {name: path for name, path in paths.items() if path.exists()}


def windows_looks(folder):
    """The programs' icon, and the name and version that Explorer shows for them."""
    from PyInstaller.utils.win32 import versioninfo as info

    icon = folder / "rephase.ico"
    icon.write_bytes(_icon_file(_drawn(str(ROOT / "resources/icons/rephase.svg"), ICON_SIZES_PX)))
    numbers = (*Version(__version__).release, 0)
    words = {"FileDescription": "Rephase", "ProductName": "Rephase", "ProductVersion": __version__}
    table = info.StringTable("040904B0", [info.StringStruct(*pair) for pair in words.items()])
    english = info.VarStruct("Translation", [0x0409, 1200])
    version = info.VSVersionInfo(
        info.FixedFileInfo(numbers, numbers),
        [info.StringFileInfo([table]), info.VarFileInfo([english])],
    )
    return {"icon": str(icon), "version": version}


@isolated.decorate  # Qt loaded into PyInstaller's own process would mislead its search for DLLs
def _drawn(svg, sizes_px):
    from PySide6.QtCore import QBuffer
    from PySide6.QtGui import QImage, QPainter
    from PySide6.QtSvg import QSvgRenderer

    pictures = {}
    for size in sizes_px:
        image, buffer = QImage(size, size, QImage.Format.Format_ARGB32), QBuffer()
        image.fill(0)
        with QPainter(image) as painter:
            QSvgRenderer(svg).render(painter)
        image.save(buffer, "PNG")
        pictures[size] = bytes(buffer.data().data())
    return pictures


def _icon_file(pictures):
    """An .ico is a directory of PNG pictures. It writes a side of 256 as 0."""
    head, body = struct.pack("<HHH", 0, 1, len(pictures)), b""
    start = len(head) + 16 * len(pictures)
    for size, png in pictures.items():
        side = size % 256
        head += struct.pack("<BBBBHHII", side, side, 0, 0, 1, 32, len(png), start + len(body))
        body += png
    return head + body
