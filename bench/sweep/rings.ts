// Ring and TypedRing, with 1,000 numbers. Each ring is full, and has wrapped.
import { Ring, TypedRing, type RingLike, type RingOptions } from 'ringlet'
import { beside, LONG, way, type Line, type Terms, type Way } from './line'

const SIZE = 1000

const numbers = (length: number): number[] => Array.from({ length }, (_, index) => ((index * 7919) % SIZE) + 0.5)
const ALL = numbers(SIZE)
const HUNDRED = numbers(100)
const TEN = numbers(10)
const MIDDLE = ALL[500]

type List = number[] | Float64Array
type Subject = RingLike<number, List>
type Maker = (options?: RingOptions<number>) => Subject

function filled<R extends Subject>(ring: R): R {
  const { overflow } = ring
  ring.overflow = 'overwrite'
  ring.pushAll(ALL.slice(0, 300))
  for (const item of ALL) ring.push(item)
  ring.overflow = overflow
  return ring
}

/** What a ring is when it is written by hand for one job. */
class PlainRing {
  head = 300

  constructor(readonly slots: List) {
    for (const [index, item] of ALL.entries()) slots[this.slotOf(index)] = item
  }

  slotOf(index: number): number {
    return (this.head + index) % this.slots.length
  }

  /** Returns the item that it overwrites. */
  push(item: number): number {
    const oldest = this.slots[this.head]
    this.slots[this.head] = item
    this.head = this.slotOf(1)
    return oldest
  }
}

function total(items: Iterable<number>): number {
  let sum = 0
  for (const item of items) sum += item
  return sum
}

function* generate(): Generator<number> {
  for (const item of HUNDRED) yield item
}

const isMiddle = (item: number): boolean => item === MIDDLE
const add = (sum: number, item: number): number => sum + item

/** The calls that a plain array or a typed one has under the same name. */
function alike(ring: Way<Subject>, list: Way<List>): Line[] {
  const line = beside(ring, list, LONG)
  // The methods of the two are alike enough for this.
  const same = (what: string, use: (items: number[], call: number) => number, terms?: Terms): Line =>
    line(what, use as never, use as never, terms)
  // V8 inlines Array's loops in its middle tier, and a ring's only in its top one, which these small callers reach late.
  const late = { warmUpMs: 600 }
  return [
    same('indexOf', (items) => items.indexOf(MIDDLE)),
    same('lastIndexOf', (items) => items.lastIndexOf(MIDDLE)),
    same('includes', (items) => Number(items.includes(MIDDLE))),
    same('find', (items) => items.find(isMiddle)!),
    same('findIndex', (items) => items.findIndex(isMiddle)),
    same('findLast', (items) => items.findLast(isMiddle)!),
    same('findLastIndex', (items) => items.findLastIndex(isMiddle)),
    same('some', (items) => Number(items.some(isMiddle))),
    same('every', (items) => Number(items.every((item) => item > 0)), late),
    same(
      'forEach',
      (items) => {
        let count = 0
        items.forEach((item) => void (item > 500 && count++))
        return count
      },
      late,
    ),
    same('map', (items) => items.map((item) => item + 1)[500]),
    same('filter', (items) => items.filter((item) => item > 500).length),
    same('reduce', (items) => items.reduce(add, 0)),
    same('reduceRight', (items) => items.reduceRight(add, 0)),
    same('join', (items) => items.join().length),
    same('values, iterator', (items) => total(items.values())),
    same('entries', (items) => {
      let sum = 0
      for (const [index, item] of items.entries()) sum += index * item
      return sum
    }),
    same('slice: 100', (items, call) => items.slice(22 * call, 22 * call + 100)[99]),
    same('fill', (items) => items.fill(1.5).length),
    same('reverse', (items) => items.reverse().at(0)!),
    same('sort', (items) =>
      items
        .reverse()
        .sort((a, b) => a - b)
        .at(9)!,
    ),
    line(
      'reversed',
      (items) => total(items.reversed()),
      (items) => total(items.toReversed()),
    ),
    line(
      'equals',
      (items) => Number(items.equals(ALL)),
      (items) => Number(ALL.every((item, index) => item === items[index])),
    ),
    line(
      'toArray, toJSON',
      (items) => items.toArray()[500],
      (items) => Array.from(items)[500],
    ),
    line(
      'setCapacity, reserve, shrinkToFit: to twice the size and back',
      (items) => (items.setCapacity(2 * SIZE), items.reserve(2 * SIZE), items.shrinkToFit(), items.length),
      (items) => {
        if (Array.isArray(items)) return items.concat(items).slice(0, SIZE).length
        const larger = new Float64Array(2 * SIZE)
        larger.set(items)
        return larger.slice(0, SIZE).length
      },
    ),
    line(
      'clone',
      (items) => items.clone().length,
      (items) => items.slice().length,
    ),
    line(
      'since: the last 100',
      (items) => items.since(items.offset + 900).items[0],
      (items) => items.slice(900)[0],
    ),
  ]
}

function byIndex(ring: Way<Subject>, list: Way<List>): Line[] {
  const line = beside(
    ring,
    way('a ring by hand', () => new PlainRing(list.make())),
  )
  const at = (plain: PlainRing, index: number): number => plain.slots[plain.slotOf(index)]
  return [
    line(
      'at, first, last',
      (items, call) => items.at(call & 511)! + items.first()! + items.last()!,
      (plain, call) => at(plain, call & 511) + at(plain, 0) + at(plain, SIZE - 1),
    ),
    line(
      'get, set',
      (items, call) => (items.set(call & 511, call), items.get(call & 255)),
      (plain, call) => ((plain.slots[plain.slotOf(call & 511)] = call), at(plain, call & 255)),
    ),
    line(
      'push: when full',
      (items, call) => Number(items.push(call)),
      (plain, call) => (plain.push(call), 1),
    ),
    line(
      'pushOverwrite',
      (items, call) => items.pushOverwrite(call)!,
      (plain, call) => plain.push(call),
    ),
    line(
      'cycle',
      (items) => {
        let sum = 0
        let left = SIZE
        for (const item of items.cycle(600)) if (((sum += item), --left === 0)) break
        return sum
      },
      (plain) => {
        function* cycle(): Generator<number> {
          for (let left = SIZE; left > 0; left--) yield at(plain, 1600 - left)
        }
        return total(cycle())
      },
      LONG,
    ),
  ]
}

/** The calls that change the length, beside an Array. */
function edits(name: string, make: Maker): Line[] {
  const array = way('Array', () => [...ALL])
  const under = (options?: RingOptions<number>): Way<Subject> => way(name, () => filled(make(options)))
  const line = beside(under(), array)
  const dropped = [0]
  const onDrop = (item: number): void => void (dropped[0] = item)
  const hundred = { calls: 200 }
  return [
    line(
      'shift, push',
      (items) => Number(items.push(items.shift()!)),
      (items) => items.push(items.shift()!) / SIZE,
    ),
    line(
      'pop, unshift',
      (items) => Number(items.unshift(items.pop()!)),
      (items) => items.unshift(items.pop()!) / SIZE,
    ),
    beside(under({ onDrop }), array)(
      'push: when full, with onDrop',
      (items, call) => (items.push(call), dropped[0]),
      (items, call) => (items.push(call), onDrop(items.shift()!), dropped[0]),
    ),
    beside(under({ overflow: 'reject' }), array)(
      "push: under 'reject', where every other one is refused",
      (items, call) => (call & 1 ? items.shift()! : 0) + Number(items.push(call)),
      (items, call) => (call & 1 ? items.shift()! : 0) + Number(items.length < SIZE && items.push(call) > 0),
    ),
    beside(under({ overflow: 'replace' }), array)(
      "push: under 'replace', where every other one replaces",
      (items, call) => (call & 1 ? items.shift()! : 0) + Number(items.push(call)),
      (items, call) => (call & 1 ? items.shift()! + items.push(call) / SIZE : ((items[0] = call), 1)),
    ),
    beside(under(), { ...under(), name: 'a loop of push' })(
      'pushAll: 10, when full',
      (items) => items.pushAll(TEN),
      (items) => {
        for (const item of TEN) items.push(item)
        return 10
      },
      name === 'Ring' ? { must: 0.8, aim: 1.5 } : {},
    ),
    beside(under(), { ...under(), name: 'a loop of push' })(
      'pushAll: a generator of 100',
      (items) => items.pushAll(generate()),
      (items) => {
        for (const item of generate()) items.push(item)
        return 100
      },
      hundred,
    ),
    beside(under(), { ...under(), name: 'a loop of shift' })(
      'drain',
      (items) => total(items.drain()) + items.pushAll(ALL),
      (items) => {
        let sum = 0
        while (!items.isEmpty) sum += items.shift()!
        return sum + items.pushAll(ALL)
      },
      LONG,
    ),
    line(
      'shiftMany, pushAll: 100',
      (items) => items.pushAll(items.shiftMany(100)),
      (items) => items.push(...items.splice(0, 100)) / 10,
      hundred,
    ),
    line(
      'popMany, unshiftAll: 100',
      (items) => items.unshiftAll(items.popMany(100)),
      (items) => items.unshift(...items.splice(-100)) / 10,
      hundred,
    ),
    line(
      'removeFirst, resizeFront: 100',
      (items) => (items.removeFirst(100), items.resizeFront(SIZE, 0.5), 1),
      (items) => (items.splice(0, 100), items.unshift(...HUNDRED), 1),
      hundred,
    ),
    line(
      'removeLast, resize: 100',
      (items) => (items.removeLast(100), items.resize(SIZE, 0.5), 1),
      (items) => (items.splice(-100), items.push(...HUNDRED), 1),
      hundred,
    ),
    line(
      'removeAt, insert: one in the middle',
      (items) => items.removeAt(500) + items.insert(500, [0.5]),
      (items) => items.splice(500, 1).length + (items.splice(500, 0, 0.5), 1),
      hundred,
    ),
    line(
      'splice: replace one',
      (items, call) => items.splice(500, 1, call + 0.5)[0],
      (items, call) => items.splice(500, 1, call + 0.5)[0],
      hundred,
    ),
    line(
      'removeIf: a tenth',
      (items) => items.removeIf((_, index) => index % 10 === 5) + items.pushAll(HUNDRED),
      (items) => {
        const kept = items.filter((_, index) => index % 10 !== 5)
        return SIZE - kept.length + kept.push(...HUNDRED) / 10
      },
      LONG,
    ),
    line(
      'rotate: by 10',
      (items) => (items.rotate(10), items.first()!),
      (items) => (items.push(...items.splice(0, 10)), items[0]),
    ),
    line(
      'setAll: 100',
      (items) => (items.setAll(650, HUNDRED), 1),
      (items) => (items.splice(650, 100, ...HUNDRED), 1),
      hundred,
    ),
    line(
      'clear, assign',
      (items) => items.clear() + items.assign(ALL),
      (items) => items.splice(0).length + items.push(...ALL),
      LONG,
    ),
  ]
}

function blocks(): Line[] {
  const ring = way('TypedRing', () => {
    const floats = new TypedRing(Float32Array, SIZE)
    for (let count = 0; count < SIZE + 300; count++) floats.push(1)
    return floats
  })
  const line = beside(
    ring,
    way('a typed array', () => new Float32Array(SIZE).fill(1)),
    { calls: 500 },
  )
  const floats = new Float32Array(320).fill(1)
  const samples = new Int16Array(320).fill(1)
  const list = Array.from(floats, () => 0.5)
  return [
    ...Object.entries({ 'the same type': floats, 'an Int16Array': samples, 'an Array': list }).map(([kind, block]) =>
      line(
        `pushAll: 320 of ${kind}, when full`,
        (items) => items.pushAll(block),
        (items, call) => (items.set(block, call & 511), 320),
      ),
    ),
    line(
      'shiftInto, pushAll: 320',
      (items) => items.shiftInto(floats) + items.pushAll(floats),
      (items, call) => (floats.set(items.subarray(call & 511, 320 + (call & 511))), items.set(floats, call & 511), 640),
    ),
    line(
      'copyTo: 320',
      (items, call) => items.copyTo(floats, call & 511),
      (items, call) => (floats.set(items.subarray(call & 511, 320 + (call & 511))), 320),
    ),
    line(
      'view, segments',
      (items, call) => (items.push(1), items.view(call & 511).length + items.segments().length),
      (items, call) => items.subarray(call & 511).length + [items.subarray(0, 9), items.subarray(9)].length,
    ),
    line(
      'claim, commit: 320',
      (items) => (items.removeFirst(320), items.claim(320)!.fill(1), items.commit(), 1),
      (items, call) => (items.subarray(call & 511, 320 + (call & 511)).fill(1), 1),
    ),
    line(
      'from',
      () => TypedRing.from(Float32Array, ALL).length,
      () => new Float32Array(ALL).length,
      LONG,
    ),
  ]
}

function subject(name: string, make: Maker, list: Way<List>): Line[] {
  const ring = way(name, () => filled(make()))
  return [...alike(ring, list), ...byIndex(ring, list), ...edits(name, make)]
}

const array = way('Array', () => [...ALL])

export const rings: Line[] = [
  ...subject('Ring', (options) => new Ring(SIZE, options), array),
  beside(
    way('Ring', () => ALL),
    array,
    LONG,
  )(
    'from',
    (items) => Ring.from(items).length,
    (items) => Array.from(items).length,
  ),
  ...subject(
    'TypedRing',
    (options) => new TypedRing(Float64Array, SIZE, options),
    way('a typed array', () => Float64Array.from(ALL)),
  ),
  ...blocks(),
]
