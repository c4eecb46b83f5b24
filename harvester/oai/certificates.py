"""Whom a provider's certificate may come from. Verification is never switched off."""

import ssl
from functools import cache
from pathlib import Path

import httpx

from harvester.errors import RefusedError

# OpenSSL's codes for an issuer that is missing or unknown, and for a certificate that is signed by itself.
_UNKNOWN_ISSUER = {2, 18, 19, 20, 21}


def authorities(ca_file: str | None) -> ssl.SSLContext:
    """The usual authorities, and beside them the certificates in `ca_file`, which is PEM or DER."""
    if ca_file is None:
        return _usual_authorities()
    context = httpx.create_ssl_context()
    # So that the intermediate certificate that a server leaves out is enough, without its root.
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    try:
        data = Path(ca_file).read_bytes()
        context.load_verify_locations(cadata=data.decode("ascii", "ignore") if b"-----BEGIN" in data else data)
    except (ssl.SSLError, ValueError) as error:
        is_bundle = ca_file.lower().endswith((".p7b", ".p7c"))
        advice = " `openssl pkcs7 -print_certs` converts a PKCS #7 bundle." if is_bundle else ""
        raise RefusedError(f"The `ca_file` {ca_file} holds no certificate in PEM or DER.{advice}") from error
    except OSError as error:
        raise RefusedError(f"Cannot read the `ca_file` {ca_file}: {error.strerror}.") from error
    return context


def refusal(host: str, error: BaseException, ca_file: str | None) -> RefusedError | None:
    """What to say of a connection that failed for its certificate. None if it failed for another reason."""
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, ssl.SSLCertVerificationError):
        cause = cause.__cause__ or cause.__context__
    if cause is None:
        return None
    if cause.verify_code not in _UNKNOWN_ISSUER:
        advice = "Check the address, or ask the provider to mend its certificate"
    elif ca_file:
        advice = f"Its issuers' certificates are not in {ca_file}, which `--ca-file` or the setting `ca_file` names"
        advice += ". The root is not enough if the server leaves out the intermediate one"
    else:
        advice = "Save its issuers' certificates in a file, and name that with `--ca-file` or the setting `ca_file`"
    return RefusedError(f"The certificate of {host} cannot be verified ({cause.verify_message.rstrip('.')}). {advice}.")


@cache
def _usual_authorities() -> ssl.SSLContext:
    return httpx.create_ssl_context()
