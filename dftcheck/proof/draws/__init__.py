"""Arguments about PDEPs that do not pair their draws. That no pairing works shows no difference by itself."""
