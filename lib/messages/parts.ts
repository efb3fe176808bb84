// A MessageRing as the destination of its `writable`s.
import type { Content } from '../codecs/contents'
import type { Destination } from '../history/writable'
import { OVERHEAD, type Messages } from './messages'

/** A part has room for any character, where the capacity has. */
const LONGEST_CHARACTER = 4

export class Parts implements Destination {
  readonly lastPushes = new Set<() => void>()
  /** Chunks and lines that could not be stored. */
  leftOut = 0

  constructor(private readonly messages: Messages) {}

  get longestPart(): number {
    const { capacity } = this.messages
    return Math.max(Math.floor(capacity / 4), Math.min(LONGEST_CHARACTER, capacity - OVERHEAD))
  }

  get isClosed(): boolean {
    return this.messages.state !== 'open'
  }

  push(content: Content): boolean {
    return this.messages.push(content)
  }

  pushAll(contents: Content[], allOrNone?: boolean): number {
    return this.messages.pushAll(contents, allOrNone)
  }

  countAsDropped(count: number): void {
    this.leftOut += count
  }
}
