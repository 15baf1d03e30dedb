"""The basis matrices Y and Z of §2: choosing them, applying them, and changing them."""
