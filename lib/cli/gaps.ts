// The runs of records that a cursor has missed, as the command reports them.
import { numbersInWords } from '../common/errors'
import type { FileCursor } from '../file/cursor'

interface Gap {
  from: number
  to: number
  isDamage: boolean
}

export class Gaps {
  readonly #gaps: Gap[] = []

  constructor(private readonly cursor: FileCursor) {
    cursor.onMissed = (from, damagedFrom, to) => {
      this.#note({ from, to: damagedFrom, isDamage: false })
      this.#note({ from: damagedFrom, to, isDamage: true })
    }
  }

  get areThere(): boolean {
    return this.#gaps.length > 0
  }

  #note(gap: Gap): void {
    const before = this.#gaps.at(-1)
    if (before?.to === gap.from && before.isDamage === gap.isDamage) before.to = gap.to
    else if (gap.from < gap.to) this.#gaps.push(gap)
  }

  #describe({ from, to, isDamage }: Gap): string {
    const isOne = to - from === 1
    const which = `${isOne ? 'record' : 'records'} ${numbersInWords(from, to)} ${isOne ? 'is' : 'are'}`
    if (isDamage) return `${which} missing: ${isOne ? 'it is' : 'they are'} damaged`
    const { overflow } = this.cursor.native.facts()
    return `${which} missing: ${isOne ? 'it was' : 'they were'} ${overflow === 'reject' ? '' : 'overwritten or '}released`
  }

  report(): void {
    for (const gap of this.#gaps.splice(0)) process.stderr.write(`ringlet: ${this.#describe(gap)}\n`)
  }
}
