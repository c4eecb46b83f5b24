"""From bytes to elements, safely. No DTD, schema or external entity is ever fetched or read."""
