"""What the machine can do without the product, as a yardstick."""

import subprocess

from harness import KIB


def md5_bytes_per_second() -> float:
    """OpenSSL's MD5 on one core. A single upload cannot be hashed much faster."""
    command = ["openssl", "speed", "-mr", "-elapsed", "-seconds", "2", "-bytes", str(16 * KIB)]
    output = subprocess.run([*command, "md5"], check=True, capture_output=True, text=True).stdout
    [result] = [line for line in output.splitlines() if line.startswith("+F:")]
    return float(result.rsplit(":", 1)[1])
