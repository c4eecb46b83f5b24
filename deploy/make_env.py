"""Print a .env with a random value for each name in .env.example."""

import base64
import re
import secrets
from pathlib import Path

for name in re.findall(r"^(\w+)=", (Path(__file__).parents[1] / ".env.example").read_text(), re.MULTILINE):
    fernet_key = base64.urlsafe_b64encode(secrets.token_bytes(32)).decode()
    print(f"{name}={fernet_key if 'FERNET' in name else secrets.token_hex(32)}")
