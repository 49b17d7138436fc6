"""Commands to suggest, as the user's shell spells them."""

import sys


def setting(variable: str, value: str | None) -> str:
    """Sets a variable of the environment, or with None removes it. Windows is taken to mean PowerShell."""
    if sys.platform == "win32":
        return f"$env:{variable} = " + ("$null" if value is None else f'"{value}"')
    return f"unset {variable}" if value is None else f'export {variable}="{value}"'
