"""The outside: microphone, speakers, audio files, OSC and MIDI."""
