"""The site in build/site, as Chromium shows it. `make test-docs` builds it and runs these tests."""

import json
import re
import tomllib
from pathlib import Path
from urllib.parse import quote, unquote

import pytest

import femheat as fh

ROOT = Path(__file__).parents[2]
SITE = ROOT / "build" / "site"

# By query: the page that must be the first result.
BEST_HITS = {
    "boundary condition": "topics/boundary-conditions",
    "time step": "topics/transient",
    "thermal conductivity": "topics/materials",
    "heat transfer coefficient": "topics/boundary-conditions",
    "thermal bridge": "guides/balcony",
    "heat source": "topics/heat-sources",
    "Dirichlet": "topics/boundary-conditions",
    "Neumann": "topics/boundary-conditions",
    "adiabatic": "topics/boundary-conditions",
    "convection": "topics/boundary-conditions",
    "emissivity": "topics/boundary-conditions",
    "heat flux": "topics/boundary-conditions",
    "surface resistance": "topics/boundary-conditions",
    "symmetry plane": "topics/boundary-conditions",
    "anisotropic": "topics/materials",
    "specific heat": "topics/materials",
    "thermal contact resistance": "topics/materials",
    "nonlinear material": "topics/materials",
    "axisymmetric": "topics/geometry",
    "slab on grade": "topics/geometry",
    "Joule heating": "topics/heat-sources",
    "ventilation": "topics/rooms",
    "steady state": "topics/steady",
    "mesh refinement": "topics/steady",
    "mesh convergence": "topics/steady",
    "initial condition": "topics/transient",
    "transient": "topics/transient",
    "initial temperature": "topics/transient",
    "phase lag": "topics/periodic",
    "heat loss": "topics/results",
    "ParaView": "topics/results",
    "U-value": "building",
    "linear thermal transmittance": "building",
    "condensation": "building",
    "decrement factor": "building",
    "analytical solution": "exact",
    "weather data": "input/series",
    "DXF": "input/dxf",
    "parameter sweep": "sweeps",
    "sign convention": "conventions",
    "tolerance-not-reached": "warnings",
    "solve_transient": "reference/solvers",
}

# Opens each page in a frame of a phone's width, and reports what `probe` finds once it is truthy.
INSPECTOR = """<!doctype html><body><script>
(async () => {
  const probe = %s, found = [];
  for (const address of %s) {
    const frame = Object.assign(document.createElement("iframe"), {src: address, width: 400});
    await new Promise(loaded => { frame.onload = loaded; document.body.append(frame); });
    while (!probe(frame.contentDocument)) await new Promise(later => setTimeout(later, 10));
    found.push(probe(frame.contentDocument));
    frame.remove();
  }
  document.body.textContent = `found:${encodeURIComponent(JSON.stringify(found))}`;
})();
</script>"""


@pytest.fixture(scope="module", autouse=True)
def built_site():
    assert (SITE / "index.html").exists(), "Build the site first: make docs"


@pytest.fixture
def inspect_pages(chromium, tmp_path):
    flags = "--allow-file-access-from-files", "--virtual-time-budget=600000", "--dump-dom"

    def call(pages, probe):
        addresses = [f"{SITE.as_uri()}/{page}" for page in pages]
        inspector = tmp_path / "inspector.html"
        inspector.write_text(INSPECTOR % (probe, json.dumps(addresses)), "utf-8")
        dom = chromium(*flags, inspector.as_uri(), timeout=300)
        return json.loads(unquote(re.search(r"<body>found:([^<]*)", dom)[1]))

    return call


def test_a_search_leads_to_the_page_that_answers(inspect_pages):
    links = inspect_pages(
        [f"search.html?q={quote(query)}" for query in BEST_HITS],
        """page => page.querySelector("ul.search a")?.getAttribute("href")
            ?? page.querySelector(".search-summary")?.textContent""",
    )
    first_pages = [link.partition(".html")[0] for link in links]
    assert dict(zip(BEST_HITS, first_pages, strict=True)) == BEST_HITS


def test_the_gallery_shows_every_example_and_pages_fit_a_phone(inspect_pages):
    gallery, *others = inspect_pages(
        ["gallery/index.html", "index.html", "cases.html", "reference/solvers.html"],
        """page => ({
            widths: [...page.querySelectorAll("article img")].map(image => image.naturalWidth),
            overflows: page.documentElement.scrollWidth > page.documentElement.clientWidth,
        })""",
    )
    examples = [*ROOT.glob("examples/*.py"), *ROOT.glob("examples/*.toml")]
    assert len(gallery["widths"]) == len(examples)
    assert min(gallery["widths"]) > 300
    assert not any(page["overflows"] for page in (gallery, *others))


def test_no_page_loads_anything_from_the_network():
    loads = re.compile(r"""(?:\bsrc=|<link [^>]*href=|url\(|@import )["']?(?:https?:)?//""")
    files = [*SITE.rglob("*.html"), *SITE.rglob("*.css")]
    assert [file.name for file in files if loads.search(file.read_text("utf-8"))] == []


def reference():
    return "".join(page.read_text("utf-8") for page in SITE.glob("reference/*.html"))


def test_the_reference_has_every_public_name():
    modules = (fh, fh.geometry, fh.building, fh.exact)
    names = {f"{module.__name__}.{name}" for module in modules for name in module.__all__}
    entries = set(re.findall(r'id="(?:module-)?(femheat[\w.]+)"', reference()))
    assert names - entries == {"femheat.__version__"}


def test_the_reference_hides_what_is_internal():
    text = reference()
    received = tomllib.loads((ROOT / "docs" / "reference.toml").read_text("utf-8"))["received"]
    for name in received:
        signature = re.search(rf'id="femheat[\w.]*\.{name}">(.*?)</dt>', text, re.DOTALL)[1]
        assert "sig-param" not in signature, name
    results = (SITE / "reference" / "results.html").read_text("utf-8")
    for name in ("problem", "values", "field", "zone_flows", "harmonics", "frames"):
        assert not re.search(rf'\.{name}"|<strong>{name}</strong>', results), name
