// Of the forwarders that a ring's writers have to one stream, the leader sends and the others stand by.
import type { FileWriter } from '../file/file-writer'
import type { NativeLeadership } from '../native/addon'

/** A leader that has had records to send for this many seconds, and has sent none, is helped. It may be paused. */
const STALLED_AFTER = 1.5
/** A sync that has failed is tried again after this many seconds. */
const RETRY_AFTER = 5

export class Leadership {
  /** The position as this forwarder last saw or noted it, and when the leader was last seen to keep up. */
  #seen = 0
  #keptUpAt = process.uptime()
  /** A writer has left, and may have left records unsynced. */
  #owesSync = false
  #nextSyncAt = 0
  #closedAt: number | undefined = undefined
  private readonly native: NativeLeadership

  /** From here until `close`, the ring keeps the records from `position` on, unless its overflow is 'overwrite'. */
  constructor(
    private readonly writer: FileWriter,
    stream: string,
    releases: boolean,
  ) {
    this.native = writer.leadership(stream, releases)
  }

  /** How far the stream has got, whoever sent the records. */
  get position(): number {
    return this.#closedAt ?? this.native.position()
  }

  /** Whether this forwarder should talk to Redis. */
  shouldSend(): boolean {
    if (this.native.tryToLead()) return true
    const { position } = this
    if (position !== this.#seen || position >= this.writer.count('synced')) this.#keptUpAt = process.uptime()
    this.#seen = position
    return process.uptime() - this.#keptUpAt >= STALLED_AFTER
  }

  /** Tells the writers and the other forwarders how far the stream has got. */
  note(position: number): void {
    this.native.note((this.#seen = position))
  }

  stepDown(): void {
    this.native.stepDown()
  }

  /** Only synced records are sent, and a writer that was killed will not sync its own. */
  async syncForThoseWhoLeft(): Promise<void> {
    if (process.uptime() < this.#nextSyncAt || this.writer.count('synced') === this.writer.count('next')) return
    this.#owesSync ||= this.native.hasWriterLeft()
    if (!this.#owesSync) return
    this.#nextSyncAt = Infinity
    try {
      await this.writer.sync()
      this.#owesSync = false
    } finally {
      this.#nextSyncAt = this.#owesSync ? process.uptime() + RETRY_AFTER : 0
    }
  }

  close(): void {
    this.#closedAt = this.position
    this.native.close()
  }
}
