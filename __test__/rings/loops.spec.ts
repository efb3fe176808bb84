// Loops whose callback changes the ring, beside a model that looks every item up by its position.
import test from 'ava'
import fc from 'fast-check'
import assert from 'node:assert/strict'
import { Model } from '../support/model'
import { check } from '../support/properties'
import { place, using } from '../support/storage'
import { SUBJECTS } from '../support/subjects'

/** Each item and index that a loop is given. `end` is the position at which it stops. */
function* forward(model, end) {
  for (let position = model.offset; ; position++) {
    position = Math.max(position, model.offset)
    const index = position - model.offset
    if (index >= model.items.length || position >= end) return
    yield [model.items[index], index]
  }
}

function* backward(model, end) {
  for (let position = end - 1; ; position--) {
    position = Math.min(position, model.offset + model.items.length - 1)
    if (position < model.offset) return
    yield [model.items[position - model.offset], position - model.offset]
  }
}

/** Calls `visit` for each step until it gives true, and returns that step. */
function until(steps, visit) {
  for (const [item, index] of steps) if (visit(item, index)) return [item, index]
  return [undefined, -1]
}

function all(steps, visit) {
  return Array.from(steps, ([item, index]) => [item, visit(item, index)])
}

const folding = (visit) => (total, item, index) => [...total, [item, visit(item, index)]]

// For each method: how to call it, and what the model gives.
const LOOPS = {
  forEach: [(ring, visit) => ring.forEach(visit), (model, _, visit) => void all(forward(model, Infinity), visit)],
  find: [(ring, visit) => ring.find(visit), (model, end, visit) => until(forward(model, end), visit)[0]],
  findIndex: [(ring, visit) => ring.findIndex(visit), (model, end, visit) => until(forward(model, end), visit)[1]],
  findLast: [(ring, visit) => ring.findLast(visit), (model, end, visit) => until(backward(model, end), visit)[0]],
  findLastIndex: [
    (ring, visit) => ring.findLastIndex(visit),
    (model, end, visit) => until(backward(model, end), visit)[1],
  ],
  reduceRight: [
    (ring, visit) => ring.reduceRight(folding(visit), []),
    (model, end, visit) => all(backward(model, end), visit),
  ],
  some: [(ring, visit) => ring.some(visit), (model, end, visit) => until(forward(model, end), visit)[1] >= 0],
  every: [
    (ring, visit) => ring.every((item, index) => !visit(item, index)),
    (model, end, visit) => until(forward(model, end), visit)[1] < 0,
  ],
  map: [
    (ring, visit) => ring.map(visit),
    (model, end, visit) => all(forward(model, end), visit).map(([, made]) => made),
  ],
  filter: [
    (ring, visit) => [...ring.filter(visit)],
    (model, end, visit) => all(forward(model, end), visit).flatMap(([item, kept]) => (kept ? [item] : [])),
  ],
  reduce: [(ring, visit) => ring.reduce(folding(visit), []), (model, end, visit) => all(forward(model, end), visit)],
  values: [
    (ring, visit) => Array.from(ring, (item) => visit(item)),
    (model, _, visit) => all(forward(model, Infinity), (item) => visit(item)).map(([, made]) => made),
  ],
}

const item = fc.integer({ min: 100, max: 200 })
const few = fc.nat(4)
const change = fc.oneof(
  ...Object.entries({
    first: [],
    push: [item],
    unshift: [item],
    shift: [],
    pop: [],
    clear: [],
    pushAll: [fc.array(item)],
    unshiftAll: [fc.array(item)],
    removeFirst: [few],
    removeIf: [fc.constant((_, index) => index === 1)],
    rotate: [few],
    reserve: [fc.nat(40)],
    shrinkToFit: [],
    setCapacity: [fc.nat(12)],
  }).map(([name, args]) => fc.tuple(fc.constant(name), fc.tuple(...args), fc.boolean())),
)

for (const { name, storage, create } of SUBJECTS) {
  test.serial(`${name}: every loop goes by position, whatever its callback does`, (t) => {
    const capacity = fc.constantFrom(1, 5, 8, Infinity)
    const offset = fc.constantFrom(0, -3, 2 ** 31 - 4, 2 ** 52)
    const property = fc.property(
      capacity,
      offset,
      fc.nat(12),
      few,
      fc.array(change),
      (limit, first, count, at, plan) => {
        for (const [method, [ours, theirs]] of Object.entries(LOOPS)) {
          const [ring, model] = [
            using(storage, () => place(create(limit, { offset: first }), at, storage)),
            new Model(limit, 'overwrite'),
          ]
          model.offset = first
          const [real, expected] = [ring, model].map((subject) => {
            for (let i = 0; i < count; i++) subject.push(i)
            const seen = []
            const visit = (...args) => {
              const [call = 'first', callArgs = [], answer = false] = plan[seen.push(args) - 1] ?? []
              subject[call](...callArgs)
              return answer
            }
            const result =
              subject === ring ? ours(ring, visit) : theirs(model, model.offset + model.items.length, visit)
            return { method, result, seen }
          })
          assert.deepEqual(real, expected)
        }
      },
    )
    return check(t, property)
  })
}
