/** The slot of the item at `index`, in a ring of `size` slots whose oldest item is at `head`. The index is at most the size. */
export function slotOf(size: number, head: number, index: number): number {
  // `| 0` tells V8 that these are small integers.
  const slot = (head + index) | 0
  return slot < size ? slot : (slot - size) | 0
}
