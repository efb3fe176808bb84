// A pool of worker threads that takes jobs and gives results as objects. A worker that crashes fails its job.
import { isMainThread, Worker, workerData } from 'node:worker_threads'
import { Channel, type ValueReceiver, type ValueSender } from 'ringlet'

interface Job {
  below: number
}

interface Result {
  primes: number
}

class Member {
  readonly #jobs: ValueSender<Job>
  readonly #results: ValueReceiver<Result>

  constructor() {
    const channels = [Channel.create(), Channel.create()]
    this.#jobs = channels[0].sender<Job>({ codec: 'json' })
    this.#results = channels[1].receiver<Result>({ codec: 'json' })
    new Worker(process.argv[1], { workerData: channels.map(({ name }) => name) })
      .on('error', (error) => console.log(`a worker crashed: ${error.message}`))
      .on('exit', () => {
        // A worker that died before it made its sender would otherwise be waited for.
        if (!this.#results.ended) this.#results.seal()
        for (const channel of channels) channel.close()
      })
  }

  /** If the worker has crashed, `receive` rejects with ERR_RING_PEER_LOST. */
  async run(job: Job): Promise<Result> {
    await this.#jobs.send(job)
    const result = await this.#results.receive()
    if (result === undefined) throw new Error('the worker did not start')
    return result
  }

  close(): void {
    this.#jobs.close()
    this.#results.close()
  }
}

class Pool {
  readonly #idle: Member[]
  readonly #waiting: ((member: Member) => void)[] = []

  constructor(size: number) {
    this.#idle = Array.from({ length: size }, () => new Member())
  }

  async run(job: Job): Promise<Result> {
    let member = this.#idle.pop() ?? (await new Promise<Member>((resolve) => this.#waiting.push(resolve)))
    try {
      return await member.run(job)
    } catch (error) {
      member.close()
      member = new Member()
      throw error
    } finally {
      const next = this.#waiting.shift()
      if (next) next(member)
      else this.#idle.push(member)
    }
  }

  close(): void {
    for (const member of this.#idle) member.close()
  }
}

function countPrimes({ below }: Job): Result {
  const composite = new Uint8Array(below)
  let primes = 0
  for (let n = 2; n < below; n++) {
    if (composite[n]) continue
    primes++
    for (let multiple = n * n; multiple < below; multiple += n) composite[multiple] = 1
  }
  return { primes }
}

async function work([jobs, results]: string[]): Promise<void> {
  const sender = Channel.open(results).sender<Result>({ codec: 'json' })
  for await (const job of Channel.open(jobs).receiver<Job>({ codec: 'json' })) await sender.send(countPrimes(job))
  sender.close()
}

async function main(): Promise<void> {
  const pool = new Pool(2)
  // The negative one crashes its worker.
  const jobs = [10, 1000, -1, 100_000, 1_000_000].map((below) => ({ below }))
  const outcomes = await Promise.allSettled(jobs.map((job) => pool.run(job)))
  for (const [i, outcome] of outcomes.entries()) {
    const text = outcome.status === 'fulfilled' ? `${outcome.value.primes} primes` : `failed: ${outcome.reason.code}`
    console.log(`below ${jobs[i].below}: ${text}`)
  }
  pool.close()
}

void (isMainThread ? main() : work(workerData as string[]))
