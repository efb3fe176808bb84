/** The process warnings of a serial test. */
export function warningsDuring(t) {
  const [heard, usual] = [[], process.emitWarning]
  process.emitWarning = (message) => heard.push(message)
  t.teardown(() => (process.emitWarning = usual))
  return heard
}
