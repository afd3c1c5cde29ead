package orient

// A store that is only counted has no ids. Its vertices get the same numbers as in any other, but
// then ranking is two tight loops over the table. Each has a counter for every common entry, and
// lets the one for entry 0, where there is no vertex, count to no purpose.

// eachRange calls visit with the entries of each range of a section.
func (im *importer) eachRange(s *section, t *table, visit func(r int, entries []uint32) error) error {
	a := im.job.Arena("ranking vertices")
	defer a.Free()
	buf := t.rangeBuffer(a)
	if err := a.Err(); err != nil {
		return err
	}
	for r := s.firstRange; r < s.endRange; r++ {
		entries, err := t.load(r, buf)
		if err != nil {
			return err
		}
		if err := visit(r, entries); err != nil {
			return err
		}
	}
	return nil
}

// surveyWithoutIDs counts the section's vertices by class.
func (im *importer) surveyWithoutIDs(s *section, t *table) error {
	var vertices [commonEntries]uint32
	err := im.eachRange(s, t, func(_ int, entries []uint32) error {
		for _, entry := range entries {
			if entry < commonEntries {
				vertices[entry]++
			} else {
				s.findClass(entry).vertices++
			}
		}
		return im.job.Err()
	})
	for entry := uint32(1); entry < commonEntries; entry++ {
		if vertices[entry] > 0 {
			s.class(entry).vertices = vertices[entry]
		}
	}
	return err
}

// assignWithoutIDs numbers the section's vertices.
func (im *importer) assignWithoutIDs(s *section, t *table) error {
	var last [commonEntries]uint32 // the number that was given last
	for i := range s.classes {
		if c := &s.classes[i]; c.entry < commonEntries {
			last[c.entry] = uint32(c.ids.at)
		}
	}
	return im.eachRange(s, t, func(r int, entries []uint32) error {
		for i, entry := range entries {
			if entry < commonEntries {
				last[entry]--
				entries[i] = last[entry] * min(entry, 1) // Without a vertex, it stays 0.
			} else {
				c := s.findClass(entry)
				c.ids.at--
				entries[i] = uint32(c.ids.at)
			}
		}
		im.job.Advance(int64(len(entries)))
		return t.save(r, entries)
	})
}
