"""A program: `client.py HOME SCRIPT` runs a script in an OMPython session and prints what omc answers."""

import os
import sys
import threading


def main(home: str, script: str) -> None:
    import psutil
    from OMPython import OMCSessionLocal

    session = OMCSessionLocal(omhome=home, timeout=60)
    answers: list[str] = []

    def ask() -> None:
        answers.append(session.sendExpression(f'runScript("{script}")', parsed=False, raise_on_error=False))

    # OMPython would wait for ever for the answer of an omc that has crashed.
    asking = threading.Thread(target=ask, daemon=True)
    asking.start()
    while asking.is_alive():
        if all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.Process().children()):
            print(session.get_log(), flush=True)
            os._exit(1)
        asking.join(0.05)
    sys.stdout.buffer.write(answers[0].strip()[1:-1].replace('\\"', '"').replace("\\\\", "\\").encode())


if __name__ == "__main__":
    main(*sys.argv[1:])
