// Which of a ring's records a stream has taken, so that after a failover just those are sent again.
import type { FileWriter } from '../file/file-writer'

/** The records numbered from `from` up to `to`, but not that one. */
export type Run = [from: number, to: number]

/** Beyond this many, the oldest two gaps count as one. */
const MOST_GAPS = 1000

export class History {
  /** The stream has taken the records below this number, except for those in the gaps. */
  end = 0
  /** The gaps are in order, and none touches another. */
  #gaps: Run[] = []

  /** The parts of a run that the stream has taken. */
  takenOf([from, to]: Run): Run[] {
    const taken: Run[] = []
    for (const [start, end] of [...this.#gaps, [this.end, Infinity]]) {
      if (from < Math.min(start, to)) taken.push([from, Math.min(start, to)])
      from = Math.max(from, end)
    }
    return taken
  }

  /** Notes that the stream does not have these, and will not get them. */
  leaveOut([from, to]: Run): void {
    if (from >= to) return
    const met = this.#gaps.filter(([start, end]) => start <= to && from <= end)
    const gaps: Run[] = [
      ...this.#gaps.filter(([, end]) => end < from),
      [Math.min(from, met[0]?.[0] ?? from), Math.max(to, met.at(-1)?.[1] ?? to)],
      ...this.#gaps.filter(([start]) => start > to),
    ]
    if (gaps.length > MOST_GAPS) gaps.splice(0, 2, [gaps[0][0], gaps[1][1]])
    this.#gaps = gaps
  }
}

const histories = new WeakMap<FileWriter, Map<string, History>>()

/** It lasts as long as the open ring, so that a new forwarder to the same stream knows what the last one sent. */
export function historyOf(writer: FileWriter, stream: string): History {
  if (!histories.has(writer)) histories.set(writer, new Map())
  const byStream = histories.get(writer)!
  if (!byStream.has(stream)) byStream.set(stream, new History())
  return byStream.get(stream)!
}
