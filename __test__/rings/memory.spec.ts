import { execFileSync } from 'node:child_process'
import { when } from '../support/conditions'
import { nativeLinux, node, program, scenario } from '../support/programs'

const measured = when(nativeLinux).serial

for (const name of ['Ring', 'TypedRing']) {
  measured(`${name}: a million pushes and shifts allocate nothing`, async (t) => {
    t.true((await scenario('memory', `steady${name}`)) < 10_000)
  })
}

measured('100,000 small rings and as many large empty ones of each class are alive at once', async (t) => {
  const { working, megabytes } = await scenario('memory', 'alive')
  t.is(working, 400_000)
  t.true(megabytes < 500, `${megabytes} MB`)
})

measured('a small Ring, AsyncQueue or RollingWindow weighs a few hundred bytes', async (t) => {
  const weights = await scenario('memory', 'weights')
  t.deepEqual(
    weights.map((bytes, i) => bytes > 100 && bytes < [200, 200, 500, 600][i]),
    [true, true, true, true],
    `${weights} bytes`,
  )
})

measured('a million windows with a value each fit in a heap of 1 GiB', async (t) => {
  t.is(await scenario('memory', 'aWindowForEachClient', ['--max-old-space-size=1024']), 1_000_000)
})

measured('a synchronous loop of rings runs out of neither mappings nor memory', async (t) => {
  const { working, mappings, megabytes } = await scenario('memory', 'churn')
  t.is(working, 200_000)
  t.true(mappings < 10_000 && megabytes < 1000, `${mappings} mappings, ${megabytes} MB`)
})

measured("a TypedRing holds its items' bytes, and close or collection gives them back", async (t) => {
  const { held, closed, collected } = await scenario('memory', 'release')
  t.true(held > 120 && held < 136 && closed < 8 && collected < 8, `${held}, ${closed}, ${collected} MB`)
})

measured('shrinkToFit gives back what eight million items took', async (t) => {
  for (const { allocated, freed } of await scenario('memory', 'shrink'))
    t.true(allocated === 0 && freed > 8 * 7, `${freed} MB`)
})

measured('under a cap on address space, a TypedRing gets ERR_RING_ALLOC', (t) => {
  const args = ['-c', 'ulimit -v 2000000; exec "$@"', 'sh', process.execPath, program('memory'), 'refusedTypedRing']
  t.deepEqual(JSON.parse(execFileSync('sh', args)), { code: 'ERR_RING_ALLOC', intact: true })
})

measured('under a cap on the heap, a Ring gets ERR_RING_ALLOC', async (t) => {
  for (const cap of [64, 200]) {
    const output = await node([`--max-old-space-size=${cap}`, program('memory'), 'refusedRing'])
    t.deepEqual(JSON.parse(output), { code: 'ERR_RING_ALLOC', intact: true })
  }
})

measured('a large young generation does not hide the cap', async (t) => {
  const flags = ['--max-old-space-size=100', '--max-semi-space-size=128']
  t.deepEqual(await scenario('memory', 'refusedRing', flags), { code: 'ERR_RING_ALLOC', intact: true })
})

measured("a flag that is set for a child is not taken for the process's own", async (t) => {
  t.is(await scenario('memory', 'flagForAChild'), 200_000)
})

measured('near the limit a call collects once, and a ring that cannot be copied does not pass for empty', async (t) => {
  const [[first, second], equality] = await scenario('memory', 'nearTheLimit', ['--max-old-space-size=64'])
  t.deepEqual([first, second <= 1, equality], [1, true, 'ERR_RING_ALLOC'])
})

measured('a Ring is given the memory that an Array would be', async (t) => {
  const under = async (which, ...flags) => JSON.parse(await node([...flags, program('memory'), which]))
  t.deepEqual(await under('copies', '--max-old-space-size=256'), [14e7, 14e7])
  t.is(await under('besideOthers', '--max-old-space-size=128', '--max-semi-space-size=1'), 200_000)
  t.is(await under('besideOthers', '--max-heap-size=160'), 200_000)
})

measured('more lines than the heap or an array can hold give ERR_RING_ALLOC, and stay in the ring', async (t) => {
  const refused = (line) => ['ERR_RING_ALLOC', true, line]
  const under = (cap) => scenario('memory', 'refusedLines', [`--max-old-space-size=${cap}`])
  t.deepEqual(await under(4096), [2 ** 22, refused(''), 2 ** 18])
  t.deepEqual(await under(120), [refused('a line'), refused(''), 2 ** 18])
})

measured('a ByteRing for each of 100,000 connections holds little more than its bytes', async (t) => {
  const { working, mappings, megabytes } = await scenario('memory', 'connections')
  t.is(working, 100_000)
  t.true(mappings < 10_000 && megabytes < 500, `${mappings} mappings, ${megabytes} MB`)
})

measured('10 GB through a 64 KiB ring leave memory flat', async (t) => {
  const { growth, allocated } = await scenario('memory', 'flow')
  t.true(growth < 4 && allocated <= 2 ** 17, `${growth} MB, ${allocated} bytes`)
})

measured('RollingWindow: add allocates nothing', async (t) => {
  t.true((await scenario('memory', 'steadyRollingWindow')) < 10_000)
})

measured('RollingWindow: a read after each add allocates under a byte for each value', async (t) => {
  const bytes = await scenario('memory', 'steadyStatistics')
  t.true(bytes < 100_000, `${bytes} bytes`)
})

measured('RollingWindow holds at most six doubles a value, during a burst and as it ebbs', async (t) => {
  const doublesEach = await scenario('memory', 'burst')
  t.true(doublesEach.length > 10 && doublesEach.every((doubles) => doubles >= 2 && doubles <= 6), `${doublesEach}`)
})

measured(
  'RollingWindow holds a ranking, of under three doubles a value, only while quantiles are read often',
  async (t) => {
    const [atFirst, scraped, ranked, after] = await scenario('memory', 'ranking')
    t.true([scraped, after].every((doubles) => doubles < atFirst + 0.01))
    t.true(ranked > atFirst + 1 && ranked < atFirst + 3, `${ranked}`)
  },
)

measured('10 GB through lines and through frames leave memory flat', async (t) => {
  // From Node 24 the young generation alone can grow by more than this bound.
  const growth = await scenario('memory', 'splitting', ['--max-semi-space-size=4'])
  t.true(
    growth.every((megabytes) => megabytes < 40),
    `${growth} MB`,
  )
})

measured('a line that comes a byte at a time takes little more than its bytes', async (t) => {
  const [length, megabytes] = await scenario('memory', 'dribble')
  t.true(length === 2 ** 20 && megabytes < 3, `${megabytes} MB`)
})
