from argparse import Namespace

from subclockd.cli.complaining import complain
from subclockd.errors import plain
from subclockd.files.disk import replacing
from subclockd.setup.shipped import shipped


def run(arguments: Namespace) -> None:
    for folder in ("config", "systemd"):
        for source in sorted(path for path in shipped(folder).rglob("*") if path.is_file()):
            target = arguments.folder / folder / source.relative_to(shipped(folder))
            if target.exists():
                if not target.is_file() or target.read_bytes() != source.read_bytes():
                    complain(f"{target} already exists, so it is left as it is")
                continue
            target.parent.mkdir(parents=True, exist_ok=True)
            with replacing(target) as file:
                file.write(source.read_bytes())
            print(plain(str(target)))
