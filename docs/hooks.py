"""MkDocs hooks that bring the README and the notebooks, which live outside docs/, into the site."""

import re
from pathlib import Path

from mkdocs.structure.files import File
from nbconvert import MarkdownExporter

ROOT = Path(__file__).parent.parent


def on_files(files, config):
    """Add the front page, the licence, and a page for each notebook with its stored plots."""
    pages = {
        "index.md": (ROOT / "README.md").read_bytes(),
        "LICENSE": (ROOT / "LICENSE").read_bytes(),
    }
    for path in ROOT.glob("notebooks/*.ipynb"):
        text, made = MarkdownExporter().from_filename(str(path), {"unique_key": path.stem})
        pages |= {f"{path.stem}.md": text.encode(), **made["outputs"]}
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown, **_):
    """All pages lie side by side in the site, so links lose their folders."""
    markdown = re.sub(r"\]\((?:\.\./)?(?:docs|notebooks)/", "](", markdown)
    return re.sub(r"\.ipynb\)", ".md)", markdown)
