"""A project of awkward lines, for the tests of the reports."""

from tests.helpers import PIPE, WELDS_M

MARKUP = "<img src=https://example.invalid/x onerror=alert(1)></td></script><script>alert(2)</script>"
FORMULA = '=HYPERLINK(""https://example.invalid"")'
HOSTILE = "Distance (m),Type,Depth (%),Length (mm),Joint,Comment\n" + "".join(f"{m},Weld,,,,\n" for m in WELDS_M)
HOSTILE += f'5,Metal Loss,75,100,@1,{MARKUP}\n30,Metal Loss,9,254,,"{FORMULA}"\n50,Valve,,,,+cmd {MARKUP}\n'
HOSTILE += f"60,Gouge {MARKUP},30,10,,\n70,Metal Loss,{MARKUP},10,,\n"
SETTINGS = f"""[report]
units = "us"
[lines.index]
{PIPE}
segments = [{{ name = "<b>$x^$", start = "0 m", end = "100 m" }}]
[lines.clean]
{PIPE}
"""
