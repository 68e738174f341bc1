package highs

// DeleteRows removes the rows of the given ascending indices. Later rows move up.
// The basis survives if none of them was binding.
func (h *Handle) DeleteRows(rows []int) error {
	set, err := indexSet(rows, h.rows)
	if err != nil || len(set) == 0 {
		return err
	}
	if err := accepted(h.c.raw.deleteRows(h.instance, int32(len(set)), array(set))); err != nil {
		return err
	}
	// The count only chooses options, so the rows' share of it is near enough.
	h.nonzeros -= h.nonzeros * len(set) / h.rows
	h.rows -= len(set)
	return nil
}
