{"a": [1, 2.5, null], 'it''s': "tab\t\u00e9", b: !local c} # comment
