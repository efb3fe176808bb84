// One suite for Ring and for TypedRing on each storage, at every start offset.
import test from 'ava'
import { deepEqual, equal, ok, throws } from 'node:assert/strict'
import { atEveryOffset, fails } from '../support/storage'
import { SUBJECTS } from '../support/subjects'

const range = (from, to) => Array.from({ length: to - from + 1 }, (_, i) => from + i)
const holds = (ring, items) => deepEqual([...ring], items)

function after(ring, change, items) {
  change(ring)
  holds(ring, items)
}

function row(title, body, applies = () => true) {
  for (const { name, storage, create } of SUBJECTS.filter(applies)) {
    test.serial(`${title} (${name})`, (t) =>
      atEveryOffset(t, storage, (place) =>
        body((capacity, items = [], options = {}) => {
          const ring = place(create(capacity, options))
          for (const item of items) ring.push(item)
          return ring
        }),
      ),
    )
  }
}

const typedRow = (title, body) => row(title, body, ({ typed }) => typed)
const ownedRow = (title, body) => row(title, body, ({ storage }) => storage !== 'adopted')

row('Boost: insert and rinsert', (make) => {
  after(make(6, [1, 2, 3, 4]), (r) => r.insert(2, range(5, 9)), [6, 7, 8, 9, 3, 4])
  after(make(6, [1, 2, 3, 4]), (r) => r.insert(2, range(5, 9), 'first'), [1, 2, 5, 6, 7, 8])
  after(make(3, [1, 2, 3]), (r) => r.insert(0, [9]), [1, 2, 3])
  after(make(3, [1, 2, 3]), (r) => r.unshift(9), [9, 1, 2])
  after(make(3, [1, 2, 3]), (r) => r.insert(1, [9], 'first'), [1, 9, 2])
})

row('Boost: set_capacity, rresize, rotate, and a capacity of 0', (make) => {
  after(make(5, [1, 2, 3, 4]), (r) => r.setCapacity(2, 'first'), [1, 2])
  after(make(5, [1, 2, 3, 4]), (r) => r.setCapacity(2), [3, 4])
  after(make(5, [1, 2, 3, 4]), (r) => r.resizeFront(5, 0), [0, 1, 2, 3, 4])
  after(make(5, [1, 2, 3, 4]), (r) => r.rotate(1), [2, 3, 4, 1])
  const none = make(0, [1])
  deepEqual([none.toArray(), none.isEmpty, none.isFull, none.dropped], [[], true, true, 1])
})

typedRow('Boost: array_one, array_two, linearize, erase_begin and erase_end', (make) => {
  const ring = make(6, range(1, 5))
  const [one, two] = ring.segments()
  deepEqual([...one, ...two], range(1, 5))
  ring.view()[4] = 9
  equal(ring.segments()[1].length, 0)
  after(ring, (r) => r.removeFirst(1) + r.removeLast(0), [2, 3, 4, 9])
  after(ring, (r) => r.removeLast(2), [2, 3])
})

row('tim::CircularBuffer: prepend, erase_if, and storage that changes no item', (make) => {
  const ring = make(Infinity, [3, 4])
  ring.unshiftAll([1, 2])
  after(ring, (r) => r.removeIf((x) => x % 2 === 0), [1, 3])
  after(ring, (r) => r.reserve(10_000), [1, 3])
  ok(ring.allocated >= 10_000)
  after(ring, (r) => r.shrinkToFit(), [1, 3])
  // A mirror is at least one page, and one of 64 KiB holds 8,192 of these.
  ok(ring.allocated < 5000 || ring.allocated === 8192)
  const clone = ring.clone()
  ok(clone.equals(ring) && clone.capacity === Infinity)
  clone.push(5)
  ok(!clone.equals(ring) && !ring.equals(clone))
})

row('circular_queue: overwrite, checked access and reverse order', (make) => {
  const ring = make(3, [1, 2, 3])
  deepEqual([...ring.reversed()], [3, 2, 1])
  fails(() => ring.get(3), 'ERR_OUT_OF_RANGE', /index.*got 3/)
  after(ring, (r) => r.push(9), [2, 3, 9])
})

ownedRow('circular_vector: growing while wrapped loses nothing', (make) => {
  for (const preallocate of [0, 1, 4]) {
    const ring = make(Infinity, [], { preallocate })
    const items = range(1, ring.allocated + 9)
    for (const item of items) ring.push(item)
    ok(ring.equals(items))
  }
})

ownedRow('fc_queue: includes and swap', (make) => {
  const [a, b] = [make(2, [0, 1, 2]), make(5, [7], { overflow: 'reject' })]
  ok(a.includes(2) && !a.includes(0))
  a.swap(b)
  deepEqual([a.toArray(), a.capacity, a.offset, a.dropped, a.overflow], [[7], 5, 0, 1, 'overwrite'])
  deepEqual([b.toArray(), b.capacity, b.offset, b.push(3)], [[1, 2], 2, 1, false])
})

row('ArRingQueue: stop growing, and take back what is evicted', (make) => {
  const ring = make(Infinity, [1, 2])
  ring.setCapacity(ring.length)
  deepEqual([ring.pushOverwrite(3), ring.toArray(), ring.dropped], [1, [2, 3], 0])
})

row('var::Ring: rotate backward, and change the overflow', (make) => {
  const ring = make(3, [1, 2, 3])
  after(ring, (r) => r.rotate(-1), [3, 1, 2])
  ring.overflow = 'reject'
  equal(ring.push(4), false)
})

row('more::gen::ring: the current node is item 0', (make) => {
  for (const capacity of [4, 7]) {
    const ring = make(capacity, [1, 2, 3])
    ring.rotate(1)
    after(ring, (r) => r.unshift(9), [9, 2, 3, 1])
    ring.rotate(-1)
    after(ring, (r) => r.shift(), [9, 2, 3])
  }
})

row('Unreal: wrapped indices, and each overflow', (make) => {
  deepEqual(
    [9, -1, -8].map((index) => make(8, range(1, 8)).wrapIndex(index)),
    [1, 7, 0],
  )
  holds(make(3, range(1, 5), { overflow: 'overwrite' }), [3, 4, 5])
  holds(make(3, range(1, 5), { overflow: 'replace' }), [5, 2, 3])
  holds(make(3, range(1, 5), { overflow: 'reject' }), [1, 2, 3])
  fails(() => make(3, range(1, 5), { overflow: 'throw' }), 'ERR_RING_FULL')
  holds(make(Infinity, range(1, 5)), range(1, 5))
})

typedRow('CSE_CircularBuffer and circular_queue: copies', (make) => {
  const ring = make(3, [1, 2, 3])
  const [five, two] = [new Float64Array(5).fill(9), new Float64Array(2)]
  deepEqual([ring.copyTo(five), ring.copyTo(two, 1), ring.clear()], [3, 2, 3])
  five.fill(0, 3).subarray(0, 3).reverse()
  deepEqual([...five, ...two], [3, 2, 1, 0, 0, 2, 3])
})

typedRow('Symbian CCirBuf: blocks in and out', (make) => {
  const ring = make(4, [1, 2], { overflow: 'reject' })
  deepEqual([ring.pushAll([3, 4, 5]), ring.shiftInto(new Float64Array(9))], [2, 4])
})

row('Eigen: wrapping assignment', (make) => {
  after(make(10, range(1, 10)), (r) => r.setAll(7, range(18, 23)), [21, 22, 23, 4, 5, 6, 7, 18, 19, 20])
})

typedRow('Eigen and ArRingQueue: filling in place', (make) => {
  const ring = make(6, [1, 2, 3])
  ring.removeFirst(2)
  ring.claim(5).set(range(1, 5))
  after(ring, (r) => r.commit(), [3, 1, 2, 3, 4, 5])
})

row('splice past the end, and into an empty ring', (make) => {
  const ring = make(4, [1, 2, 3])
  holds(ring.splice(), [])
  holds(ring.splice(0, 99), [1, 2, 3])
  holds(ring.splice(0, 0, 7, 8), [])
  holds(ring.splice(1), [8])
  holds(ring, [7])
})

row('a long overflow is counted', (make) => {
  const ring = make(100, range(1, 1000))
  deepEqual([ring.length, ring.isFull, ring.dropped, ring.offset, ring.first()], [100, true, 900, 900, 901])
})

row('iteration goes by offset', (make) => {
  const walks = [(r, f) => r.forEach(f), (r, f) => Array.from(r, f), (r, f) => Array.from(r.entries(), ([, x]) => f(x))]
  for (const walk of walks) {
    for (const [change, expected] of [
      [(r) => r.push(5), [1, 2, 3, 4, 5]],
      [(r) => r.removeFirst(3), [1, 4]],
      [(r) => r.unshift(0), [1, 2, 3]],
    ]) {
      const [ring, seen] = [make(4, [1, 2, 3, 4]), []]
      walk(ring, (item) => seen.push(item) === 1 && change(ring))
      deepEqual(seen, expected)
    }
  }
  const ring = make(4, [1, 2, 3, 4])
  deepEqual(
    Array.from(ring.reversed(), (item) => (item === 4 && ring.push(5), item)),
    [4, 3, 2],
  )
})

row('cycle and drain', (make) => {
  const ring = make(4, [1, 2, 3])
  const cycle = ring.cycle(-1)
  deepEqual(
    range(1, 5).map(() => cycle.next().value),
    [3, 1, 2, 3, 1],
  )
  deepEqual([[...ring.drain()], cycle.next().done, ring.offset], [[1, 2, 3], true, 3])
})

row('onDrop hears of overflow only, after the change, and of all items even if it throws', (make) => {
  const heard = []
  const ring = make(2, [], { onDrop: (item) => heard.push([item, ring.toArray()]) })
  ring.pushAll(new Set([1, 2, 3]))
  ring.shift()
  ring.clear()
  deepEqual(heard, [[1, [2, 3]]])

  const seen = []
  const onDrop = (item) => {
    seen.push(item)
    throw new Error(`no ${item}`)
  }
  const loud = make(2, [1, 2], { onDrop })
  throws(() => loud.pushAll([3, 4, 5]), /no 1/)
  deepEqual([seen, loud.toArray(), loud.dropped], [[1, 2, 3], [4, 5], 3])
})

row('a ring can be its own source', (make) => {
  after(make(5, [1, 2, 3]), (r) => r.pushAll(r), [2, 3, 1, 2, 3])
  after(make(5, [1, 2, 3]), (r) => r.pushAll(r.values()), [2, 3, 1, 2, 3])
  after(make(5, [1, 2, 3]), (r) => r.unshiftAll(r), [1, 2, 3, 1, 2])
  after(make(5, [1, 2, 3]), (r) => r.assign(r.reversed()), [3, 2, 1])
  after(make(5, [1, 2, 3]), (r) => r.setAll(1, r), [3, 1, 2])
})

typedRow('a view of the ring can be a source or a target', (make) => {
  after(make(5, [1, 2, 3]), (r) => r.pushAll(r.view()), [2, 3, 1, 2, 3])
  after(make(6, [1, 2, 3]), (r) => r.insert(1, r.view()), [1, 1, 2, 3, 2, 3])
  after(make(5, [1, 2, 3, 4]), (r) => r.setAll(1, r.view(0, 3)), [1, 1, 2, 3])
  after(make(5, [1, 2, 3, 4]), (r) => r.copyTo(r.view(1)), [1, 1, 2, 3])
})

row('pushAll streams a source that has no length', (make) => {
  const source = range(1, 5).values()
  equal(make(2, [], { overflow: 'reject' }).pushAll(source), 2)
  equal(source.next().value, 3)
  const strict = make(2, [], { overflow: 'throw' })
  fails(() => strict.pushAll([1, 2, 3]), 'ERR_RING_FULL')
  holds(strict, [])
  fails(() => strict.pushAll(new Set([1, 2, 3])), 'ERR_RING_FULL')
  holds(strict, [1, 2])
})

typedRow('shiftInto takes a wrapped ring in pieces', (make) => {
  const [ring, two] = [make(4, range(1, 6)), new Float64Array(2)]
  ring.shift()
  deepEqual([ring.shiftInto(two), ...two], [2, 4, 5])
  deepEqual([ring.shiftInto(two), two[0]], [1, 6])
})

typedRow('views and claims survive reads, shifts and other views', (make) => {
  const ring = make(8, [1, 2, 3, 4])
  const claim = ring.claim(3)
  const view = ring.view(1, 3)
  ring.sum()
  ring.shift()
  deepEqual([...ring.view(), ...ring.shiftMany(9), ...view], [2, 3, 4, 2, 3, 4, 2, 3])
  claim.set([5, 6, 7])
  fails(() => ring.commit(4), 'ERR_OUT_OF_RANGE')
  after(ring, (r) => r.commit(2), [5, 6])
  fails(() => ring.commit(), 'ERR_RING_NO_CLAIM')
  equal(ring.claim(7), undefined)
})

typedRow('any other change cancels a claim', (make) => {
  const changes = { push: [1], unshift: [1], pop: [], rotate: [1], reverse: [], clear: [], setCapacity: [9], sort: [] }
  for (const [change, args] of Object.entries(changes)) {
    const ring = make(8, [1, 2, 3])
    ring.claim(2)
    ring[change](...args)
    fails(() => ring.commit(), 'ERR_RING_NO_CLAIM')
  }
})

row('callbacks that throw or change the ring lose nothing', (make) => {
  const ring = make(6, [3, 1, 2])
  const refuse = (item) => item !== 2 || ring.get(9)
  fails(() => ring.removeIf(refuse), 'ERR_OUT_OF_RANGE')
  fails(() => ring.sort(() => ring.get(9)), 'ERR_OUT_OF_RANGE')
  holds(ring, [3, 1, 2])
  fails(() => ring.sort((a, b) => (ring.length === 3 && ring.push(4), a - b)), 'ERR_INVALID_ARG_VALUE')
  holds(ring, [3, 1, 2, 4])
  after(ring, (r) => r.removeIf((item) => (item === 3 && r.push(r.shift() + 5), item % 2 === 0)), [1, 8])
  equal(ring.at({ valueOf: () => ring.clear() - 1 }), undefined)
})

row('bad input is named, and changes nothing', (make) => {
  const ring = make(4, [1, 2, 3])
  for (const [call, code, message] of [
    [() => ring.push(4, 5), 'ERR_INVALID_ARG_TYPE', /pushAll/],
    [() => ring.unshift(4, 5), 'ERR_INVALID_ARG_TYPE', /unshiftAll/],
    [() => ring.pushAll(7), 'ERR_INVALID_ARG_TYPE', /items.*got 7/],
    [() => ring.shiftMany('2'), 'ERR_INVALID_ARG_TYPE', /count.*got '2'/],
    [() => ring.forEach(), 'ERR_INVALID_ARG_TYPE', /each.*got undefined/],
    [() => ring.swap([]), 'ERR_INVALID_ARG_TYPE', /other/],
    [() => ring.insert(0, [1], 'both'), 'ERR_INVALID_ARG_VALUE', /keep.*got 'both'/],
    [() => (ring.overflow = 'drop'), 'ERR_INVALID_ARG_VALUE', /overflow.*got 'drop'/],
    [() => ring.removeFirst(1.5), 'ERR_OUT_OF_RANGE', /count.*got 1.5/],
    [() => ring.rotate(NaN), 'ERR_OUT_OF_RANGE', /count.*got NaN/],
    [() => ring.setCapacity(-1), 'ERR_OUT_OF_RANGE', /capacity.*got -1/],
    [() => ring.resize(5, 0), 'ERR_OUT_OF_RANGE', /length.*got 5/],
    [() => ring.setAll(0, ring.cycle()), 'ERR_OUT_OF_RANGE', /at most 3/],
  ]) {
    fails(call, code, message)
    holds(ring, [1, 2, 3])
  }
})
