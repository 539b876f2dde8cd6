"""The machinery that runs any declared model. It imports none of them."""
