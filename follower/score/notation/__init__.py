"""Staff notation: MusicXML and MEI are copied onto a `Page`, which is then read as a player would."""
