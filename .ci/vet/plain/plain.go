// Package plain is an analyser that finds statements hidden inside other lines.
package plain

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
)

// Analyzer reports two habits that make a reader unpack a line: a header of an if or
// a switch that does more than get the value that it tests, and three or more
// independent assignments written as one.
var Analyzer = &analysis.Analyzer{
	Name: "plain",
	Doc:  "report statements that are hidden in a condition or in a long assignment",
	Run:  run,
}

func run(pass *analysis.Pass) (any, error) {
	for _, file := range pass.Files {
		if ast.IsGenerated(file) {
			continue
		}
		// The header of a loop has no room for a line for each assignment.
		inLoopHeader := map[ast.Stmt]bool{}
		for node := range ast.Preorder(file) {
			switch node := node.(type) {
			case *ast.IfStmt:
				checkHeader(pass, node.Init, node.Cond)
			case *ast.SwitchStmt:
				checkHeader(pass, node.Init, tested(node)...)
			case *ast.ForStmt:
				inLoopHeader[node.Init] = true
				inLoopHeader[node.Post] = true
			case *ast.AssignStmt:
				if len(node.Rhs) >= 3 && !inLoopHeader[node] && !simultaneous(node) {
					pass.Reportf(node.Pos(), "give each of these assignments a line of its own")
				}
			}
		}
	}
	return nil, nil
}

// tested returns the tag of a switch and the expressions of its cases.
func tested(s *ast.SwitchStmt) []ast.Expr {
	var tests []ast.Expr
	if s.Tag != nil {
		tests = append(tests, s.Tag)
	}
	for _, clause := range s.Body.List {
		tests = append(tests, clause.(*ast.CaseClause).List...)
	}
	return tests
}

func checkHeader(pass *analysis.Pass, header ast.Stmt, tests ...ast.Expr) {
	if header != nil && !getsTestedValue(header, tests) {
		pass.Reportf(header.Pos(), "move this statement out of the header, which holds only the value that it tests")
	}
}

// getsTestedValue reports whether a header declares only values that are tested, or
// takes the results of one call of which one is.
func getsTestedValue(header ast.Stmt, tests []ast.Expr) bool {
	assign, ok := header.(*ast.AssignStmt)
	if !ok {
		return false
	}
	isTested := func(target ast.Expr) bool { return mentions(tests, target) }
	switch {
	case assign.Tok == token.DEFINE && len(assign.Rhs) > 1:
		return !slices.ContainsFunc(assign.Lhs, func(target ast.Expr) bool { return !isTested(target) })
	case assign.Tok == token.DEFINE:
		return slices.ContainsFunc(assign.Lhs, isTested)
	case assign.Tok == token.ASSIGN && len(assign.Rhs) == 1:
		return slices.ContainsFunc(assign.Lhs, isTested)
	}
	return false
}

// simultaneous reports whether an assignment reads what it has set further left, as a
// swap does, so that separate lines would mean something else.
func simultaneous(assign *ast.AssignStmt) bool {
	for i, target := range assign.Lhs {
		if index, ok := target.(*ast.IndexExpr); ok {
			target = index.X
		}
		if mentions(assign.Rhs[i+1:], target) {
			return true
		}
	}
	return false
}

// mentions reports whether one of the expressions holds target, or a field or an
// element of it.
func mentions(exprs []ast.Expr, target ast.Expr) bool {
	name := strings.TrimPrefix(types.ExprString(target), "*")
	for _, expr := range exprs {
		for node := range ast.Preorder(expr) {
			if part, ok := node.(ast.Expr); ok && types.ExprString(part) == name {
				return true
			}
		}
	}
	return false
}
