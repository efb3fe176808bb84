// pino keeps its last megabyte in a file, and is killed: `flight-recorder [FILE]`, then `npx ringlet cat FILE --last 3`.
import pino from 'pino'
import { FileRing } from 'ringlet'

const recorder = FileRing.open(process.argv[2] ?? 'flight.ring', { capacity: 2 ** 20 })
const log = pino({ level: 'trace' }, recorder.writable())

for (let request = 0; request < 50_000; request++) log.trace({ request }, 'served')
log.warn('memory is running out')
process.kill(process.pid, 'SIGKILL')
