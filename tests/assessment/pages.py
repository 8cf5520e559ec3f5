"""Reading the report's page in tests, and the models that they share."""

import re
from html import unescape

TRIP = """toplevel Trip; Trip or Pair Common; Pair and A B;
A lambda=0.001; B lambda=0.002; Common lambda=0.00001;"""


def text_of(html):
    """The words of some HTML, with one space between any two."""
    body = re.sub(r"<(style|title)>.*?</\1>", "", html, flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", body)).split())


def part(html, anchor):
    """The HTML of the numbered part with this anchor."""
    return html.partition(f'<h2 id="{anchor}">')[2].partition("<h2 ")[0]


def rows(html):
    """The text of each table row."""
    return [text_of(row) for row in re.findall(r"<tr.*?</tr>", html, re.DOTALL)]


def plant(tree, frequency, pump=0.01):
    """An Open-PSA event tree whose one failure sequence needs both pumps to fail."""
    return f"""<opsa-mef>
<define-initiating-event name="{tree}Start" event-tree="{tree}"><parameter name="f"/></define-initiating-event>
<define-event-tree name="{tree}">
  <define-functional-event name="Cooling"/><define-sequence name="{tree}Fine"/><define-sequence name="{tree}Melt"/>
  <initial-state><fork functional-event="Cooling">
    <path state="success"><collect-formula><not><gate name="NoCooling"/></not></collect-formula>
      <sequence name="{tree}Fine"/></path>
    <path state="failure"><collect-formula><gate name="NoCooling"/></collect-formula>
      <sequence name="{tree}Melt"/></path>
  </fork></initial-state>
</define-event-tree>
<define-fault-tree name="Cooling">
  <define-gate name="NoCooling"><and><basic-event name="P1"/><basic-event name="P2"/></and></define-gate>
</define-fault-tree>
<model-data>
  <define-parameter name="f" unit="years-1"><float value="{frequency}"/></define-parameter>
  <define-basic-event name="P1"><label>The first pump fails</label><float value="{pump}"/></define-basic-event>
  <define-basic-event name="P2"><float value="0.1"/></define-basic-event>
</model-data>
</opsa-mef>"""
