"""Tables in text: their encoding, layout, header and cells."""
