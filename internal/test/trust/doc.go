// Package trust holds the tests that every call of the library must pass: with
// concurrent readers, failing disks, damaged stores and cancellation, it gives
// the right answer or a clear error, and leaves nothing behind.
//
// They try a sample of the moments and files, whose size DMGT_TEST_SEEDS sets.
// DMGT_TEST_SOAK=1 tries them all, on a larger graph.
package trust
