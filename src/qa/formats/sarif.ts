// SARIF 2.1.0, with one run for each check.
import { PRODUCT_VERSION } from '../../system/product-version.ts';
import type { CheckResult, Finding } from '../results.ts';

const LEVELS = { error: 'error', warning: 'warning', info: 'note' };

/** Code-scanning services refuse a result with no file, so one about a whole package points at its stanzas. */
function locationOf({ binary, file, line }: Finding): object {
  const uri = (file ?? 'debian/control').split('/').map(encodeURIComponent).join('/');
  return {
    physicalLocation: {
      artifactLocation: { uri, uriBaseId: binary !== undefined && file !== undefined ? 'INSTALLROOT' : 'SRCROOT' },
      region: line === undefined ? undefined : { startLine: line },
    },
    logicalLocations: binary === undefined ? undefined : [{ name: binary, kind: 'package' }],
  };
}

/** A single brace would open a placeholder. */
function messageOf(text: string): object {
  return { text: text.replace(/[{}]/g, '$&$&') };
}

function runOf(result: CheckResult): object {
  const { check, status, reason, findings } = result;
  const ran = status === 'passed' || status === 'failed';
  const level = result.nothingToCheck ? 'note' : 'error';
  return {
    tool: {
      driver: {
        name: `dgit check ${check}`,
        version: PRODUCT_VERSION,
        rules: [...new Set(findings.map(({ tag }) => tag))].map((id) => ({ id })),
      },
    },
    invocations: [
      {
        executionSuccessful: ran || result.nothingToCheck === true,
        toolExecutionNotifications: reason === undefined ? undefined : [{ level, message: messageOf(reason) }],
      },
    ],
    // An empty list would say that the tool looked and found nothing.
    results:
      ran || findings.length > 0
        ? findings.map((finding) => ({
            ruleId: finding.tag,
            level: LEVELS[finding.severity],
            message: messageOf(finding.message),
            locations: [locationOf(finding)],
          }))
        : undefined,
    properties: { package: result.package, version: result.version, check, status },
  };
}

export function formatSarif(results: readonly CheckResult[]): string {
  const log = { $schema: 'https://json.schemastore.org/sarif-2.1.0.json', version: '2.1.0', runs: results.map(runOf) };
  return `${JSON.stringify(log, undefined, 2)}\n`;
}
