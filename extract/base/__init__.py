"""What everything else uses: arrays, units, errors, text files, expressions, findings, settings and plug-ins."""
