"""The OAI-PMH provider: every tree as a family of sets, in NS-M and in INS-M."""
