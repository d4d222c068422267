"""What requests and answers hold. These classes are the OpenAPI document's schemas."""
