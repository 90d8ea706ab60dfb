"""Make the docs' pictures and notebooks: python docs/make_pictures.py [TOPIC...]"""

import argparse
import importlib
from pathlib import Path

DOCS = Path(__file__).parent
# The notebooks come last, since they attach other topics' pictures.
TOPICS = sorted(
    (path.stem for path in DOCS.glob("figures/*.py")), key=lambda t: (t == "notebooks", t)
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=f"of {', '.join(TOPICS)}")
    for topic in parser.parse_args().topics or TOPICS:
        if topic not in TOPICS:
            parser.error(f"there is no topic {topic!r}")
        print(topic, flush=True)
        importlib.import_module(f"figures.{topic}").make(DOCS / "pictures")


if __name__ == "__main__":
    main()
