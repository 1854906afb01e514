"""One package for each kind of exam: samples and edits in, a result out."""
