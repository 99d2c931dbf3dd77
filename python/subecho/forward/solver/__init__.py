"""The boundary integral equations at one frequency, solved to a tolerance."""
