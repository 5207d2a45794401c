"""Long Windows paths take the extended form that Microsoft documents. The texts can be tested anywhere."""

import pytest

from ssr_desktop.study.saving.long_paths import extended_if_long

DEEP = "\\".join(["A long name for a folder"] * 12)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (r"C:\Trial\a.ssr", r"C:\Trial\a.ssr"),
        (rf"C:\{DEEP}\a.ssr", rf"\\?\C:\{DEEP}\a.ssr"),
        (rf"C:/{DEEP}/old/../a.ssr", rf"\\?\C:\{DEEP}\a.ssr"),
        (rf"\\server\share\{DEEP}\a.ssr", rf"\\?\UNC\server\share\{DEEP}\a.ssr"),
        (rf"\\?\C:\{DEEP}\a.ssr", rf"\\?\C:\{DEEP}\a.ssr"),
        ("C:\\" + "𠮷" * 130, "\\\\?\\C:\\" + "𠮷" * 130),
    ],
    ids=["short", "drive", "slashes and dots", "share", "extended already", "letters of two units"],
)
def test_a_long_path_is_extended(given, expected):
    assert extended_if_long(given) == expected
